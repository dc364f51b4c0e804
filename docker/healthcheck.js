// Ends with 0 if Ringtree answers within the container, by HTTP or by HTTPS.
import http from 'node:http';
import https from 'node:https';

const port = process.env.RINGTREE_LISTEN?.split(':').at(-1) || 8082;
// The certificate is not for this address, and the answer holds nothing to trust or to hide.
const options = { host: '127.0.0.1', port, path: '/healthz', rejectUnauthorized: false };

/** @param {typeof http | typeof https} client @returns {Promise<boolean>} */
function isHealthy(client) {
  return new Promise((resolve) => {
    client
      .get(options, (response) => resolve(response.statusCode === 200))
      .on('error', () => resolve(false));
  });
}

process.exit((await isHealthy(http)) || (await isHealthy(https)) ? 0 : 1);
