/** Drops ever smaller stretches of the list, until no single item can go and leave it failing. */
export async function shrinkList<Item>(
  items: readonly Item[],
  fails: (items: readonly Item[]) => boolean | Promise<boolean>,
): Promise<readonly Item[]> {
  let kept = items;
  for (let before = Infinity; kept.length < before; ) {
    before = kept.length;
    for (let width = Math.ceil(before / 2); width > 0; width = Math.floor(width / 2)) {
      // Stretches are dropped from the end first, because later items depend on earlier ones.
      for (let end = kept.length; end > 0; end -= width) {
        const start = Math.max(0, end - width);
        const rest = kept.toSpliced(start, end - start);
        if (await fails(rest)) kept = rest;
      }
    }
  }
  return kept;
}
