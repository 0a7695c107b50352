"""Writers of a score, a module for each format. docs/exports.md says what each one holds."""
