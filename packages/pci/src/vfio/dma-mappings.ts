import type { Range } from "@burstline/linux";

/** Whole pages of the arena, from `start` up to, but without, `end`. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** It maps a page only once, and unmaps only what it mapped in one piece. */
export interface Iommu {
  map(span: Span): void;
  unmap(span: Span): void;
}

const overlap = (a: Span, b: Span): boolean => a.start < b.end && b.start < a.end;

/** What is left of `span` without the others, in order. */
function without(span: Span, others: Iterable<Span>): Span[] {
  const left: Span[] = [];
  let { start } = span;
  for (const other of [...others].filter((each) => overlap(each, span)).sort((a, b) => a.start - b.start)) {
    if (other.start > start) left.push({ start, end: other.start });
    start = Math.max(start, other.end);
  }
  return start < span.end ? [...left, { start, end: span.end }] : left;
}

/**
 * Keeps an IOMMU's mappings equal to the pages of the ranges that drivers hold. Ranges that are the same, or only share
 * a page at their ends, come and go without touching each other. Where one that goes overlaps one that stays in any other
 * way, the common pages are unmapped for a moment, since the kernel cannot cut a mapping.
 */
export class DmaMappings {
  private readonly iommu: Iommu;
  private readonly page: number;
  /** To the byte. */
  private readonly held = new Set<Span>();
  private readonly mapped = new Set<Span>();

  constructor(iommu: Iommu, pageSize: number) {
    this.iommu = iommu;
    this.page = pageSize;
  }

  /** Returns the function that lets the range go. */
  hold({ address, length }: Range): () => void {
    const range = { start: address, end: address + length };
    if (length > 0) this.held.add(range);
    try {
      if (length > 0) this.cover(range);
    } catch (error) {
      this.release([range]);
      throw error;
    }
    return () => this.release([range]);
  }

  /** For memory that goes back to the arena: whatever its next use, no card is to reach it. */
  revoke(freed: Span): void {
    this.release([...this.held].filter((range) => overlap(range, freed)));
  }

  /** For a span that has other pages now, while the IOMMU still has the old ones. */
  refresh(replaced: Span): void {
    this.remap([...this.mapped].filter((span) => overlap(span, replaced)));
  }

  private release(ranges: readonly Span[]): void {
    const gone = ranges.filter((range) => this.held.delete(range)).map((range) => this.pagesOf(range));
    if (gone.length === 0) return;
    const wanted = [...this.held].map((range) => this.pagesOf(range));
    const touched = [...this.mapped].filter((span) => gone.some((range) => overlap(range, span)));
    this.remap(touched.filter((span) => without(span, wanted).length > 0));
  }

  /** Unmaps these, and maps again what is still held of them. */
  private remap(spans: readonly Span[]): void {
    for (const span of spans) {
      this.iommu.unmap(span);
      this.mapped.delete(span);
    }
    for (const range of this.held) if (spans.some((span) => overlap(span, range))) this.cover(range);
  }

  /** A page that the range has only in part is mapped by itself, so that it can stay for a neighbour. */
  private cover(range: Span): void {
    const { start, end } = this.pagesOf(range);
    const inner = [range.start > start ? start + this.page : start, range.end < end ? end - this.page : end];
    const cuts = [start, ...inner, end].sort((a, b) => a - b);
    for (let index = 1; index < cuts.length; index++) {
      for (const gap of without({ start: cuts[index - 1], end: cuts[index] }, this.mapped)) {
        this.iommu.map(gap);
        this.mapped.add(gap);
      }
    }
  }

  private pagesOf({ start, end }: Span): Span {
    return { start: Math.floor(start / this.page) * this.page, end: Math.ceil(end / this.page) * this.page };
  }
}
