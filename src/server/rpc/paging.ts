const [DEFAULT_PER_PAGE, MOST_PER_PAGE] = [30, 100];

export function pageSize(perPage: number | undefined): number {
  return perPage === undefined || perPage < 1 ? DEFAULT_PER_PAGE : Math.min(perPage, MOST_PER_PAGE);
}

/** Which of `total` items are on a page: from `start` up to, but not including, `end`. An empty list has one page. */
export function pageOf(total: number, page = 1, perPage?: number): { start: number; end: number } {
  const size = pageSize(perPage);
  const pages = Math.max(1, Math.ceil(total / size));
  if (page < 1 || page > pages) throw new Error(`page should be within [1, ${pages}] range, given ${page}`);
  return { start: (page - 1) * size, end: Math.min(page * size, total) };
}
