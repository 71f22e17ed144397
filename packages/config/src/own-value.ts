/** For an object whose keys are someone's names: `record.constructor` would be Object's where it has none of its own. */
export function ownValue<T>(record: Readonly<Record<string, T>> | undefined, name: string): T | undefined {
  return record !== undefined && Object.hasOwn(record, name) ? record[name] : undefined;
}
