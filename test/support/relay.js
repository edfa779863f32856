import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** A TCP relay on loopback to `port()`, which can delay, record, cut or silence its connections. */
export async function startRelay(port, { delayMs = 0, onTraffic } = {}) {
  const pairs = new Set();
  /** What each connection sent toward the coordinator. */
  const recordings = [];
  const server = createServer({ noDelay: true }, (near) => {
    const pair = { near, far: connect({ port: port(), host: '127.0.0.1', noDelay: true }), silent: false };
    const recording = [];
    pairs.add(pair);
    if (relay.recording) recordings.push(recording);
    const later = (action) => (delayMs > 0 ? setTimeout(action, delayMs) : action());
    for (const [from, to] of [
      [near, pair.far],
      [pair.far, near],
    ]) {
      from.on('error', () => {});
      from.on('close', () => pair.silent || later(() => to.end()));
      from.on('data', (bytes) => {
        if (pair.silent) return;
        if (relay.recording && from === near) recording.push(bytes);
        onTraffic?.();
        later(() => to.write(bytes));
      });
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const relay = {
    url: `http://127.0.0.1:${server.address().port}`,
    recording: false,
    recordings,
    cut() {
      for (const { near, far } of pairs) [near, far].forEach((socket) => socket.destroy());
      pairs.clear();
    },
    /** The dialling side sees the link drop, and the coordinator sees nothing. */
    silence() {
      for (const pair of pairs) Object.assign(pair, { silent: true }).near.destroy();
    },
    close() {
      relay.cut();
      server.close();
    },
  };
  return relay;
}

/** The binary frames of a recorded WebSocket, unmasked as RFC 6455 says. */
function binaryFrames(stream) {
  const frames = [];
  for (let at = stream.indexOf('\r\n\r\n') + 4; at < stream.length;) {
    const [opcode, short] = [stream[at] & 15, stream[at + 1] & 127];
    const extra = { 126: 2, 127: 8 }[short] ?? 0;
    const length =
      extra === 0
        ? short
        : extra === 2
          ? stream.readUInt16BE(at + 2)
          : Number(stream.readBigUInt64BE(at + 2));
    const [key, start] = [at + 2 + extra, at + 6 + extra];
    if (opcode === 2)
      frames.push(stream.subarray(start, start + length).map((byte, i) => byte ^ stream[key + (i % 4)]));
    at = start + length;
  }
  return frames;
}

/** Every message in a relay's recordings, read without the product's code. */
export function recordedMessages({ recordings }) {
  return recordings.flatMap((recording) => {
    const bytes = Buffer.concat(binaryFrames(Buffer.concat(recording)));
    const messages = [];
    for (let at = 0; at < bytes.length;) {
      const bodyAt = at + 8 + bytes.readUInt32BE(at);
      const end = bodyAt + bytes.readUInt32BE(at + 4);
      messages.push({ ...JSON.parse(bytes.subarray(at + 8, bodyAt)), body: bytes.subarray(bodyAt, end) });
      at = end;
    }
    return messages;
  });
}
