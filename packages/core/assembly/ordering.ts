// Every access by which threads synchronize, in the kernels. Its twin is src/arena/ordering.ts.

export function acquire(address: i32): i32 {
  return atomic.load<i32>(address);
}

export function publish(address: i32, value: i32): void {
  atomic.store<i32>(address, value);
}

export function claim(address: i32, expected: i32, value: i32): bool {
  return atomic.cmpxchg<i32>(address, expected, value) === expected;
}

export function setBits(address: i32, bits: i32): void {
  atomic.or<i32>(address, bits);
}

export function takeBits(address: i32): i32 {
  return atomic.xchg<i32>(address, 0);
}
