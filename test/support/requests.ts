import { once } from 'node:events';
import { request } from 'node:http';
import { text } from 'node:stream/consumers';

/** As Go's clients do it: a body with any method, and no `Content-Type`. */
export async function sendBody(method, url, body, headers = {}) {
  const bytes = Buffer.from(typeof body === 'string' ? body : JSON.stringify(body));
  const options = { method, headers: { ...headers, 'Content-Length': bytes.length } };
  const [response] = await once(request(url, options).end(bytes), 'response');
  const {
    statusCode: status,
    headers: { 'content-type': type },
  } = response;
  return { status, type, text: await text(response) };
}
