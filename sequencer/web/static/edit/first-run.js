// From an empty folder to a first song: choose the equipment from what is there, test it, add songs.

import { counted, setText } from "../dom.js";
import { call } from "./api.js";
import { hasSong, songLink } from "./cue-form.js";
import { choiceControl, field } from "./fields.js";
import { openForm } from "./form.js";
import { icon } from "./icons.js";
import { lock } from "./lock.js";
import { entriesOf, freeName } from "./rig/entries.js";
import { openFixture } from "./rig/fixtures.js";
import { openMix } from "./rig/mixes.js";
import { KINDS, NO_NODE, outputs, problemsIn, testButton } from "./rig/outputs.js";
import { remove, set, show } from "./show.js";
import { DOUBLE_TAP_MS, isTouched, untouched } from "../taps.js";
import { Refusal, attempt, button, fillRows, h, notify } from "./ui.js";
import { dropZone, takeDrops } from "./uploads.js";

const LIGHTS = ["artnet", "sacn", "usb_dmx"];
const NO_RIG = { kind: "sacn", device: NO_NODE, title: "No node yet", detail: "Nothing is sent. Write the light show on the drawn rig" };

export function mount(root) {
  let [devices, nodes, problems] = [null, [], new Map()];
  const looksAtOnce = !lock.isOn; // asking the cards is no work for the middle of a song
  const found = (kind, detailOf) => (devices?.[kind] ?? []).map((each) => ({ kind, device: each.name, detail: detailOf(each) }));
  const nothing = (kind, what) => (devices ? (devices.problems[kind] ?? `No ${what} was found. Plug it in, and look again.`) : looksAtOnce ? "Looking…" : "");
  const look = async () => {
    devices = await show.get("devices");
    await untouched();
    draw();
  };
  const findNodes = async () => {
    ({ nodes } = await call("POST", "devices/nodes", { body: {} }));
    if (!nodes.length) notify("No Art-Net node answered. If you know its address, type that.");
    await untouched();
    draw();
  };
  const lookAgain = (name) => button("Look again", look, { kind: "quiet", name });

  const steps = [
    outputStep("Sound card", ["audio"], [lookAgain("Look again for cards")], () => ({
      choices: found("audio", ({ channels, jack }) => `${counted(channels, "output")}${jack ? ", on JACK" : ""}`),
      note: nothing("audio", "card"),
    })),
    outputStep("MIDI port", ["midi"], [lookAgain("Look again for ports")], () => ({
      choices: found("midi", ({ hardware }) => (hardware ? "" : "A software port")),
      note: nothing("midi", "port"),
    })),
    outputStep("Lights", LIGHTS, [button("Find nodes", findNodes, { kind: "quiet" }), button("Type an address", openNodeAddress, { kind: "quiet" })], () => ({
      choices: [
        ...nodes.map(({ host, name }) => ({ kind: "artnet", device: host, title: name, detail: `Art-Net · ${host}` })),
        ...found("usb_dmx", ({ description }) => description),
        NO_RIG,
      ],
    })),
  ];
  const songs = songsStep();
  const welcome = h(".welcome", {}, h("h1", {}, h("bdi", {}, show.state.folder)), h("p.hint", {}, "Choose what you play to, and drop your songs in. Skip whatever you do not use."));
  root.append(h(".scroll", {}, welcome, h(".columns", {}, h(".stack", {}, steps.map(({ node }) => node)), h(".stack", {}, songs.nodes))));

  function draw() {
    for (const step of [...steps, songs]) step.draw();
    for (const step of steps) step.showProblem(problems);
  }

  if (looksAtOnce) attempt(look);
  return {
    show: draw,
    frame(frame) {
      if (isTouched()) return;
      problems = problemsIn(frame);
      for (const step of steps) step.showProblem(problems);
    },
    leave: takeDrops(() => ({ makesCues: true })),
  };
}

function stepCard(title, ...children) {
  return h("section.card.step", { "aria-label": title }, h(".heading", {}, h("span.tick", {}, icon("check")), h("h2", {}, title)), ...children);
}

const outputOf = (kinds) => outputs().find(({ kind }) => kinds.includes(kind));

/** Points the show's first output of these kinds at a device. Its other keys stay, if its kind does. */
function choose(kinds, { kind, device }) {
  return show.editSettings(`Choose ${device}`, () => {
    const old = outputOf(kinds);
    if (old?.kind === kind) return [set(["outputs", old.name, kind], device)];
    return [set(["outputs", old?.name ?? freeName("outputs", KINDS[kind].name)], { [kind]: device, ...KINDS[kind].usual })];
  });
}

function outputStep(title, kinds, buttons, offer) {
  const [list, note, problem] = [h("ul.rows.choices"), h("p.hint"), h("p.problem")];
  const giveUp = ({ name }) => show.editSettings(`Remove output ${name}`, () => [remove(["outputs", name])]);
  const none = button("Use none", () => giveUp(outputOf(kinds)), { kind: "quiet", name: `${title}: use none` });
  const node = stepCard(title, list, note, problem, h(".actions", {}, buttons, none));

  function rowOf({ output, ...choice }) {
    const words = h("span.words", {}, h("bdi", {}, choice.title || choice.device), h("bdi.hint", {}, choice.detail));
    const chooser = button("", () => output || choose(kinds, choice), { kind: "open" });
    chooser.append(h("span.radio"), words);
    chooser.setAttribute("aria-pressed", Boolean(output));
    return h("li", {}, chooser, output && testButton(output));
  }

  return {
    node,
    draw() {
      const [output, offered] = [outputOf(kinds), offer()];
      const isChosen = ({ kind, device }) => kind === output?.kind && device === output.device;
      const own = output && !offered.choices.some(isChosen) ? [{ kind: output.kind, device: output.device, detail: KINDS[output.kind].title }] : [];
      const choices = [...offered.choices, ...own].map((each) => ({ ...each, output: isChosen(each) && output }));
      fillRows(list, choices, ({ kind, device }) => `${kind} ${device}`, rowOf);
      setText(note, offered.choices.length ? "" : offered.note);
      node.classList.toggle("done", Boolean(output));
      none.classList.toggle("unseen", !output);
    },
    showProblem: (problems) => setText(problem, problems.get(outputOf(kinds)?.name) ?? ""),
  };
}

function openNodeAddress() {
  const fields = {
    kind: field({ label: "It takes", control: choiceControl([["sacn", "sACN (E1.31)"], ["artnet", "Art-Net"]]) }),
    outputs: field({ label: "Address", wide: true, placeholder: "such as 192.168.1.50", help: "For sACN, this may be the word multicast" }),
  };
  const save = (_, { kind, outputs: device }) => {
    if (!device) throw new Refusal("Type the node's address.", { field: ["outputs"] });
    return choose(LIGHTS, { kind, device });
  };
  openForm({ title: "A lighting node", fields, initial: { kind: "sacn" }, save });
}

/** The songs, and what most shows want once they have some. */
function songsStep() {
  const count = h("a", { href: "#/set" });
  const unheard = h("p.problem");
  const songs = stepCard("Songs", dropZone({ makesCues: true }), unheard);
  songs.firstChild.append(count);
  const list = h("ul.rows.choices");
  // The second of a double tap must land here, and not on the console's GO.
  const play = button("Play it on the console", () => setTimeout(() => location.assign("/"), DOUBLE_TAP_MS), { kind: "primary play", icon: "play" });
  const next = h("section.card", { "aria-label": "Next" }, h(".heading", {}, h("h2", {}, "Next")), list, play);
  const ACTS = {
    mix: () => openMix(),
    lamps: () => openFixture(),
    links: () => location.assign("/links"),
    song: () => location.assign(songLink(show.cues.find(hasSong))),
  };
  const rowOf = ({ key, title, detail, isDone }) => {
    const words = h("span.words", {}, h("span", {}, title), h("span.hint", {}, detail));
    return h(isDone ? "li.done" : "li", {}, h("button.open", { onclick: ACTS[key] }, h("span.tick", {}, icon("check")), words));
  };
  return {
    nodes: [songs, next],
    draw() {
      const tasks = [
        outputOf(["audio"]) && { key: "mix", title: "Add an in-ear mix", detail: "The click and the stems, on outputs of their own", isDone: entriesOf("mixes").length > 0 },
        outputOf(LIGHTS) && { key: "lamps", title: "Add your fixtures", detail: "Each lamp, by maker and model, or by its channels", isDone: entriesOf("fixtures").length > 0 },
        show.cues.some(hasSong) && { key: "song", title: "Mark sections and lights", detail: "On a song's waveform. The set list leads to each", isDone: show.cues.some((cue) => cue.sections) },
        { key: "links", title: "Bring in phones and tablets", detail: "A link for the stage, and for each player's mix" },
      ];
      fillRows(list, tasks.filter(Boolean), ({ key }) => key, rowOf);
      setText(count, show.cues.length ? `${counted(show.cues.length, "cue")} in the set list` : "");
      const needsCard = !outputOf(["audio"]) && show.state.files.some(({ kind }) => kind === "audio");
      setText(unheard, needsCard ? "Choose a sound card, or the audio will not be heard." : "");
      songs.classList.toggle("done", show.cues.length > 0);
      next.hidden = !show.cues.length;
    },
  };
}
