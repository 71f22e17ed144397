/** How many times longer than usual the seeded tests run. `npm run fuzz` raises it. */
export const EFFORT: number = Number(process.env.EFFORT ?? 1);
