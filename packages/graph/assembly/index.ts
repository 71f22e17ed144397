export function sortBurst(table: i32, verdicts: i32, count: i32, ends: i32): i32 {
  for (let index = 0; index < count; index++) {
    const verdict = load<i32>(verdicts + 4 * index);
    if (verdict > 0) return index;
    // No branch on which output it is: the CPU cannot guess where a route leads.
    const end = load<i32>(ends - 4 * verdict);
    store<i32>(ends - 4 * verdict, end + 4);
    store<i32>(end, load<i32>(table + 4 * index));
    store<i32>(verdicts + 4 * index, 0);
  }
  return count;
}
