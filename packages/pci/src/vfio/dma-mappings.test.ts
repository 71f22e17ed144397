import fc from "fast-check";
import { expect, test } from "vitest";
import { DmaMappings } from "./dma-mappings.ts";

const PAGE = 16;

const pagesOf = ({ start, end }) =>
  Array.from({ length: Math.ceil(end / PAGE) - Math.floor(start / PAGE) }, (_, at) => Math.floor(start / PAGE) + at);

/** It keeps the kernel's rules, and notes which version of each page it has locked. */
class Iommu {
  spans = new Set();
  locked = new Map();
  versions = new Map();
  unmapped = [];

  map(span) {
    expect([span.start % PAGE, span.end % PAGE, span.start < span.end]).toEqual([0, 0, true]);
    expect(pagesOf(span).filter((page) => this.locked.has(page))).toEqual([]);
    this.spans.add(`${span.start}-${span.end}`);
    for (const page of pagesOf(span)) this.locked.set(page, this.versions.get(page));
  }

  unmap(span) {
    expect(this.spans.delete(`${span.start}-${span.end}`)).toBe(true);
    for (const page of pagesOf(span)) this.locked.delete(page);
    this.unmapped.push(...pagesOf(span));
  }
}

const span = fc
  .tuple(fc.nat(12 * PAGE), fc.integer({ min: 1, max: 6 * PAGE }))
  .map(([start, length]) => ({ start, end: start + length }));
const hold = (mappings, { start, end }) => ({
  start,
  end,
  release: mappings.hold({ address: start, length: end - start }),
});

test("the IOMMU always has just the pages that are held, as they are now", () => {
  const step = fc.tuple(fc.constantFrom("hold", "hold", "release", "free", "replace"), span);
  fc.assert(
    fc.property(fc.array(step, { maxLength: 30, size: "max" }), (steps) => {
      const iommu = new Iommu();
      const mappings = new DmaMappings(iommu, PAGE);
      let held = [];
      for (const [index, [action, { start, end }]] of steps.entries()) {
        if (action === "hold") held.push(hold(mappings, { start, end }));
        if (action === "release") held.splice(start % (held.length || 1), 1)[0]?.release();
        if (action === "free") {
          mappings.revoke({ start, end });
          held = held.filter((range) => range.end <= start || end <= range.start);
        }
        if (action === "replace") {
          for (const page of pagesOf({ start, end })) iommu.versions.set(page, index);
          mappings.refresh({ start, end });
        }
        expect(iommu.locked).toEqual(new Map(held.flatMap(pagesOf).map((page) => [page, iommu.versions.get(page)])));
      }
    }),
  );
});

test("a range that goes never takes a page, even for a moment, from its twin or its neighbour", () => {
  fc.assert(
    fc.property(span, fc.integer({ min: 1, max: 50 }), fc.boolean(), fc.nat(1), (first, length, twins, going) => {
      const iommu = new Iommu();
      const mappings = new DmaMappings(iommu, PAGE);
      const held = [first, twins ? first : { start: first.end, end: first.end + length }].map((each) =>
        hold(mappings, each),
      );
      held[going].release();
      expect(pagesOf(held[1 - going]).filter((page) => iommu.unmapped.includes(page))).toEqual([]);
    }),
  );
});
