/** A browser that blocks cookies refuses storage too. A choice then lasts until a reload. */
export function withStorage(use) {
  try {
    return use();
  } catch {
    return null;
  }
}
