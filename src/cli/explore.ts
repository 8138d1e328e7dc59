export async function exploreCommand(_f: unknown, _i: unknown) {
  return 0;
}
