// libp2p uses Promise.withResolvers, which Node 20 lacks. Only the thread that runs the network imports this.
if (!("withResolvers" in Promise)) {
  Object.assign(Promise, {
    withResolvers() {
      const settlers = {};
      const promise = new Promise((resolve, reject) => Object.assign(settlers, { resolve, reject }));
      return { promise, ...settlers };
    },
  });
}
