// Repeats requests without crowding the server.

/**
 * Runs a job again and again while the page is seen. After a slow run it rests twice as long as that took.
 * @param {number} period in ms
 * @param {() => Promise<void>} job
 * @param {(error: unknown) => void} [failed] by default the next run is the only remedy
 * @returns {() => void} starts the next run at once
 */
export function poll(period, job, failed = () => {}) {
  const longestRest = Math.max(period, 10_000);
  let wanted = false, wake = () => {};
  document.addEventListener('visibilitychange', () => wake());
  queueMicrotask(async () => {
    for (;;) {
      const start = performance.now();
      wanted = false;
      if (!document.hidden) await job().catch(failed);
      const took = performance.now() - start;
      if (wanted) continue;
      await new Promise(resolve => {
        wake = () => resolve(null);
        setTimeout(resolve, Math.min(Math.max(period - took, 2 * took), longestRest));
      });
    }
  });
  return () => {
    wanted = true;
    wake();
  };
}
