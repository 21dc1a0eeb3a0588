// A fail-safe controller that follows the rules in docs/wire-protocol.md.
//
//   npm install
//   node controller.mjs [ADDRESS] [--key MINE.key_secret --service-key SERVICE.key]

import { readFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { decode } from "@msgpack/msgpack";
import { Subscriber } from "zeromq";

const SILENCE = 0.6; // Seconds.
const DRIFT = 0.001; // Seconds a second by which two clocks may part.
const POLL_MILLISECONDS = 50;

const now = () => performance.now() / 1000;

/** Drive your device here. This one prints a JSON line. */
function act(command, reason) {
  console.log(JSON.stringify({ command, reason }));
}

let session = null; // What is known of the service's present run.
let stopped = false;

function stop(reason) {
  if (!stopped) act("stop", reason);
  stopped = true;
}

function handle(message, arrival) {
  if (message?.v !== 1 || !Number.isFinite(message.sent)) return stop("unknown protocol");
  if (message.session !== session?.name) {
    stop("the service has restarted");
    session = { name: message.session, least: Infinity, arrival, expected: null };
  }

  const transit = arrival - message.sent;
  session.least = Math.min(transit, session.least + DRIFT * (arrival - session.arrival));
  session.arrival = arrival;
  session.age = transit - session.least;

  const isCommand = message.topic === "command";
  const number = isCommand ? message.seq : (message.published.command ?? 0);
  if (session.expected !== null && number > session.expected) stop("a command was lost");
  session.expected = isCommand ? number + 1 : number;

  if (!isCommand) {
    if (message.state !== "running") stop(message.reason ?? message.state);
  } else if (message.command === "stop") {
    stop(message.reason);
  } else if (session.age <= message.ttl) {
    stopped = false;
    act(message.command);
  }
}

function readKey(path, name) {
  const found = readFileSync(path, "utf8").match(new RegExp(`^\\s*${name}\\s*=\\s*"(.{40})"`, "m"));
  if (!found) throw new Error(`${path} holds no ${name}.`);
  return found[1];
}

const { values, positionals } = parseArgs({
  options: { key: { type: "string" }, "service-key": { type: "string" } },
  allowPositionals: true,
});
if (!values.key !== !values["service-key"]) throw new Error("Give both --key and --service-key.");

const socket = new Subscriber({
  receiveTimeout: POLL_MILLISECONDS,
  linger: 0,
  tcpKeepalive: 1, // So that a connection over a cut network is made anew.
  tcpKeepaliveIdle: 1,
  tcpKeepaliveInterval: 1,
  tcpKeepaliveCount: 2,
  connectTimeout: 2000,
  ...(values.key && {
    curvePublicKey: readKey(values.key, "public-key"),
    curveSecretKey: readKey(values.key, "secret-key"),
    curveServerKey: readKey(values["service-key"], "public-key"),
  }),
});
socket.subscribe("command", "status");
socket.connect(positionals[0] ?? "tcp://127.0.0.1:5555");

let ending = false;
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => (ending = true));

try {
  stop("no message from the service yet");
  while (!ending) {
    try {
      const [, body] = await socket.receive();
      handle(decode(body), now());
    } catch (error) {
      if (error.code !== "EAGAIN") stop(`unreadable message: ${error.message}`);
    }
    if (session && session.age + now() - session.arrival > SILENCE) stop("the service is silent");
  }
} finally {
  stop("the controller is ending");
  socket.close();
}
