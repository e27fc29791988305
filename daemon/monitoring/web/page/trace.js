// Reads the steps of `explain`, which are a tree of sentences, for what the page draws.

function toTree(steps) {
  const path = [{ depth: -1, children: [] }];
  for (const [index, step] of steps.entries()) {
    while (path.at(-1).depth >= step.depth) path.pop();
    const node = { ...step, index, children: [] };
    path.at(-1).children.push(node);
    path.push(node);
  }
  return path[0].children;
}

const isQuery = (step) => /^ask \S+ \(/.test(step.text);

// A query lasts until its server is blamed, or else until the resolver turns to something other than asking.
function upstreamQueries(steps) {
  return steps.flatMap((step, index) => {
    const match = /^ask (\S+) \((\S+)\) for (\S+) (\S+) (?:over (\w+)|at the same time)/.exec(step.text);
    if (!match) return [];
    const [, server, zone, name, type, transport] = match;
    // Keys that are fetched early have no step for their reply.
    if (!transport) return [{ server, zone, name, type, transport: "UDP", start: step.microseconds, end: null }];
    const later = steps.slice(index + 1).filter(({ text }) => !text.endsWith(" at the same time"));
    const exit = later.findIndex(({ depth }) => depth < step.depth);
    const siblings = later.slice(0, exit < 0 ? undefined : exit).filter(({ depth }) => depth === step.depth);
    const blame = siblings.find(({ text }) => text.startsWith(`${server} `) || text.startsWith(`ask ${server} `));
    const fault = blame && !isQuery(blame) ? blame.text.slice(server.length + 1) : "";
    const waitedInVain = fault.startsWith("did not answer");
    const end = waitedInVain ? blame : later.find((each) => !isQuery(each) && !/ did not answer$/.test(each.text)) ?? step;
    return [{ server, zone, name, type, transport, fault, start: step.microseconds, end: end.microseconds }];
  });
}

function trustLink(node) {
  const [, name, type] = /^(\S+) ([^\s,]+)/.exec(node.text);
  const ending = node.children.at(-1);
  const verdict = /^([^,:]+), (secure|insecure|bogus|indeterminate|not validated)(?:: (.*))?$/.exec(ending.text);
  const [, kind, state, cause] = verdict ?? [null, "", "failed", ending.text.replace(/^failed: /, "")];
  const signature = node.children.findLast((child) => child.text.startsWith("signed by"))?.text;
  const endsChain = type === "DS" && kind === "NODATA" && state === "secure";
  const text = cause ?? (endsChain ? "the parent proves that there is no DS" : signature) ?? kind;
  return { name, type, state, text, order: ending.index };
}

// In the order in which they were settled, which is from the anchor down.
function chainOfTrust(resolutions) {
  const links = [];
  const visit = (node) => {
    const isLink = node.depth === 0 || node.text.endsWith("for the chain of trust");
    if (!isLink || !node.children.length) return;
    links.push(trustLink(node));
    node.children.forEach(visit);
  };
  resolutions.forEach(visit);
  links.sort((left, right) => left.order - right.order);
  const broken = links.find(({ state }) => ["bogus", "failed", "indeterminate"].includes(state));
  if (broken) broken.isBroken = true;
  return links;
}

function answer(node) {
  const ending = node.children.at(-1);
  const [, rcode, secure, cause] = /^([A-Z]+)(, secure)?(?::? \(?(.*?)\)?)?$/.exec(ending.text) ?? [];
  return {
    rcode,
    isSecure: Boolean(secure),
    cause: rcode ? cause : ending.text,
    reasons: node.children.slice(0, -1).map(({ text }) => text),
    records: ending.children.map(({ text }) => text),
  };
}

export function readTrace(steps) {
  const tree = toTree(steps);
  const resolutions = tree.slice(1, -1);
  return {
    present: answer(tree[0]),
    afresh: tree.length > 1 ? answer(tree.at(-1)) : null,
    queries: upstreamQueries(steps),
    chain: chainOfTrust(resolutions),
  };
}
