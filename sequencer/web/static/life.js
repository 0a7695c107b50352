// How long a frame counts as true, and so a command given while looking at it. Each frame says.

export const life = { ms: 1000 };
