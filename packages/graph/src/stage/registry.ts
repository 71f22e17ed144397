/**
 * What this thread knows about stages, by name. tsx gives a CommonJS program one copy of our packages for `require` and
 * another for `import()`, and a stage that is defined with the first may be run by the second.
 */
export function registry<Value>(name: string): WeakMap<object, Value> {
  const key = Symbol.for(`burstline.${name}`);
  if (!(key in globalThis)) Object.defineProperty(globalThis, key, { value: new WeakMap() });
  return Reflect.get(globalThis, key);
}
