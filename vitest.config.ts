import { defineConfig } from "vitest/config";

// Generous limits: they catch a hang, and say nothing about speed.
const limits = (ms: number) => ({ testTimeout: ms, hookTimeout: ms });

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      { test: { name: "quick", include: ["test/**/*.test.ts"], exclude: ["**/*.slow.test.ts"], ...limits(120_000) } },
      { test: { name: "slow", include: ["test/**/*.slow.test.ts"], ...limits(600_000) } },
    ],
  },
});
