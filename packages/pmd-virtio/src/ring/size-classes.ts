/** By which DPDK's extended statistics count a queue's frames, at either end of a ring. */
export const SIZE_CLASSES: readonly string[] = [
  "undersize",
  "size_64",
  "size_65_127",
  "size_128_255",
  "size_256_511",
  "size_512_1023",
  "size_1024_1518",
  "size_1519_max",
];
