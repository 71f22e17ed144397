interface Entry<Value> {
  readonly key: Uint16Array;
  readonly value: Value;
}

const SMALL_INTEGER = 0x3fff_ffff;

function hashOf(key: Uint16Array): number {
  let hash = 0;
  for (let at = 0; at < key.length; at++) {
    hash = Math.imul(hash ^ key[at], 0x9e37_79b1);
    hash ^= hash >>> 15;
  }
  return hash & SMALL_INTEGER;
}

function same(one: Uint16Array, other: Uint16Array): boolean {
  for (let at = 0; at < one.length; at++) if (one[at] !== other[at]) return false;
  return true;
}

/** Values by keys of one length. A lookup allocates nothing. */
export class ExactTable<Value> {
  size = 0;
  private readonly buckets = new Map<number, Entry<Value>[]>();

  get(key: Uint16Array): Value | undefined {
    const bucket = this.buckets.get(hashOf(key));
    if (bucket === undefined) return undefined;
    for (let at = 0; at < bucket.length; at++) if (same(bucket[at].key, key)) return bucket[at].value;
    return undefined;
  }

  set(key: Uint16Array, value: Value): void {
    this.delete(key);
    const hash = hashOf(key);
    this.buckets.set(hash, [...(this.buckets.get(hash) ?? []), { key: key.slice(), value }]);
    this.size++;
  }

  delete(key: Uint16Array): boolean {
    if (this.get(key) === undefined) return false;
    const hash = hashOf(key);
    const rest = this.buckets.get(hash)?.filter((entry) => !same(entry.key, key)) ?? [];
    if (rest.length > 0) this.buckets.set(hash, rest);
    else this.buckets.delete(hash);
    this.size--;
    return true;
  }
}
