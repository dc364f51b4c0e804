import { execFileSync } from 'node:child_process';
import { chromium } from 'playwright-core';
import { afterAll, expect, onTestFinished } from 'vitest';
import { itWithProgram } from './programs.js';

/** This only ends a wait that would never end. */
const PATIENCE_MS = 60_000;

let launched;

afterAll(async () => (await launched)?.close());

/** One browser for all tests of a file. */
function browser() {
  return (launched ??= chromium.launch({
    executablePath: execFileSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).trim(),
    args: ['--disable-gpu', '--disable-quic'],
  }));
}

export const itInBrowser = (name, test) => itWithProgram('chromium', name, test);

/** As `expect`, but reads again until the matcher passes. */
export const eventually = (read) => expect.poll(read, { timeout: PATIENCE_MS });

/**
 * A new tab, without storage. Its test fails if it asks for anything outside `base`, or has an
 * error in its console, but for the browser's own notes of the statuses in `refusals`.
 */
export async function openTab(base, { refusals = [], ...options } = {}) {
  const settings = { locale: 'en-GB', timezoneId: 'UTC', ...options };
  const context = await (await browser()).newContext(settings);
  context.setDefaultTimeout(PATIENCE_MS);
  const page = await context.newPage();
  const problems = [];
  page.on('pageerror', (error) => problems.push(error.stack));
  page.on('console', (message) => {
    const isExpected = refusals.some((status) => message.text().includes(`status of ${status}`));
    if (message.type() === 'error' && !isExpected) problems.push(message.text());
  });
  page.on('request', (request) => {
    const url = request.url();
    if (!url.startsWith(`${base}/`) && !url.startsWith('data:')) problems.push(`asked for ${url}`);
  });
  onTestFinished(async () => {
    const found = [...problems];
    await context.close();
    expect(found).toEqual([]);
  });
  return page;
}
