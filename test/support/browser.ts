/** Real Chromium, for tests named `*.servers.test.ts`. Set CHROMIUM to use one that is not on the PATH. */
import { chromium } from 'playwright-core';
import { requireCommand } from './system.js';

export function launchBrowser() {
  return chromium.launch({
    executablePath: process.env.CHROMIUM ?? requireCommand('chromium', 'chromium'),
    args: ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update'],
  });
}

/**
 * Opens `url` in a fresh profile, with Playwright's context options (`colorScheme`, `viewport`, `offline`…).
 * `problems` collects uncaught errors and console errors, breaches of the security policy among them;
 * `requests` collects every address that the page asks for.
 */
export async function openPage(browser, url, options = {}) {
  const page = await browser.newPage({ viewport: { width: 1280, height: 900 }, ...options });
  const problems: string[] = [];
  const requests: string[] = [];
  page.setDefaultTimeout(60_000);
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('console', (message) => message.type() === 'error' && problems.push(message.text()));
  page.on('request', (request) => requests.push(request.url()));
  await page.goto(url);
  return { page, problems, requests };
}

/** How many pixels of a chart's canvas have a colour, which its grey axes and labels do not. */
export function colouredPixels(canvas) {
  return canvas.evaluate((element) => {
    const { data } = element.getContext('2d').getImageData(0, 0, element.width, element.height);
    let count = 0;
    for (let i = 0; i < data.length; i += 4) {
      const channels = [data[i], data[i + 1], data[i + 2]];
      if (data[i + 3] > 128 && Math.max(...channels) - Math.min(...channels) > 80) count++;
    }
    return count;
  });
}
