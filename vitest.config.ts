import { defineConfig } from "vitest/config";

export default defineConfig({
  // Generous limits: they catch a hang, and say nothing about speed.
  test: { include: ["test/**/*.test.ts"], testTimeout: 120_000, hookTimeout: 120_000, maxWorkers: 2 },
});
