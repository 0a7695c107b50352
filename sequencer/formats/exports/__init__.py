"""Writers of a score, a module for each format. docs/guides/exports.md says what each one holds."""
