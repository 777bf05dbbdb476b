// The drivers' timeline. Only the rows in view are built, so a large fleet costs little.

const MORE_DRIVERS = 50;
const LETTER_PIXELS = 5.8;
const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

function element(tag, className = "", text = "") {
  return Object.assign(document.createElement(tag), { className, textContent: text });
}

function unpacked({ texts, columns }, words) {
  const rows = Object.values(columns)[0].map(() => ({}));
  for (const [name, values] of Object.entries(columns)) {
    const isText = texts.includes(name);
    values.forEach((value, row) => (rows[row][name] = isText ? words[value] : value));
  }
  return rows;
}

function duration(minutes) {
  return minutes < 60 ? `${minutes} min` : `${Math.round(minutes / 6) / 10} h`;
}

class Timeline {
  constructor(section) {
    this.section = section;
    this.plan = JSON.parse(section.querySelector("script").textContent);
    this.search = section.querySelector("input");
    this.limit = ON_A_PHONE ? 5 : 8;
    this.opened = new Set();
    this.trucks = this.readTrucks();
    this.offerChoices();
    this.search.addEventListener("input", () => this.show());
    section.querySelector(".more").addEventListener("click", () => {
      this.limit += MORE_DRIVERS;
      this.show();
    });
    const scale = section.querySelector(".axis div");
    new ResizeObserver(() => {
      if (scale.clientWidth === this.width) return;
      this.width = scale.clientWidth;
      requestAnimationFrame(() => this.show());
    }).observe(scale);
    this.width = scale.clientWidth;
    this.show();
  }

  readTrucks() {
    const { words, trucks, steps } = this.plan;
    const all = unpacked(steps, words);
    const alphabet = new Intl.Collator(undefined, { numeric: true });
    let next = 0;
    return unpacked(trucks, words)
      .map((truck) => ({ ...truck, steps: all.slice(next, (next += truck.steps)) }))
      .sort((a, b) => alphabet.compare(a.truck_id, b.truck_id));
  }

  offerChoices() {
    const filters = [
      ["All", () => true],
      ["Late or tight", (truck) => truck.steps.some((step) => this.risk(step))],
      ["No load", (truck) => !truck.steps.some((step) => step.load)],
      ["Due home", (truck) => truck.due !== null],
      ["Changed", (truck) => truck.changed],
    ]
      .map(([name, test]) => [name, this.trucks.filter(test)])
      .filter(([, trucks]) => trucks.length)
      .map(([name, trucks]) => [`${name} ${trucks.length.toLocaleString("en")}`, trucks]);
    const lengths = [["1 day", 1440], ["3 days", 4320], ["7 days", 10080]];
    if (this.plan.end > 10080) lengths.push(["All", this.plan.end]);
    // A fleet whose whole plan is done within a day starts with that day.
    const brief = ON_A_PHONE || this.plan.end <= 1440;
    this.choose("filter", filters, 0, (trucks) => (this.chosen = trucks));
    this.choose("days", lengths, brief ? 0 : 1, (minutes) => (this.minutes = minutes));
  }

  choose(name, options, first, apply) {
    const buttons = options.map(([label], index) => {
      const button = element("button", "", label);
      button.addEventListener("click", () => {
        press(index);
        this.show();
      });
      return button;
    });
    const press = (chosen) => {
      buttons.forEach((button, index) => (button.ariaPressed = index === chosen));
      apply(options[chosen][1]);
    };
    this.section.querySelector(`[data-choice="${name}"]`).append(...buttons);
    press(first);
  }

  show() {
    const words = plain(this.search.value).split(/\s+/).filter(Boolean);
    const found = this.chosen.filter((truck) => words.every((word) => this.text(truck).includes(word)));
    const shown = found.slice(0, this.limit);
    this.section.querySelector(".axis div").replaceChildren(...this.dayNames());
    this.section.querySelector(".drivers").replaceChildren(...shown.map((truck) => this.row(truck)));
    this.section.querySelector(".more").hidden = shown.length === found.length;
    this.section.querySelector("output").textContent = tally(shown, found);
  }

  text(truck) {
    const told = (step) => `${step.load} ${step.place} ${step.customer}`;
    const own = [truck.truck_id, truck.driver, truck.origin, truck.home];
    return (truck.text ??= plain([...own, ...truck.steps.map(told)].join(" ")));
  }

  pixels(minutes) {
    return (minutes / this.minutes) * this.width;
  }

  placed(node, start, end = null) {
    const from = Math.max(start, 0);
    node.style.left = `${(100 * from) / this.minutes}%`;
    if (end !== null) node.style.width = `${(100 * (end - from)) / this.minutes}%`;
    return node;
  }

  dayNames() {
    let free = 0;
    return this.plan.midnights.flatMap(([at, name], day) => {
      const [left, right] = [Math.max(at, 0), this.plan.midnights[day + 1]?.[0]].map((t) => this.pixels(t));
      const label = this.pixels(1440) < 72 ? name.slice(4) : name;
      const room = label.length * LETTER_PIXELS + 10;
      if (left < free || left + room > this.width || (!day && right < room)) return [];
      free = left + room;
      return [this.placed(element("b", "", label), at)];
    });
  }

  row(truck) {
    const row = element("details");
    const who = element("span", "who");
    who.append(element("b", "", truck.truck_id), element("span", "", truck.driver || truck.origin));
    row.appendChild(element("summary")).append(who, this.track(truck));
    row.open = this.opened.has(truck);
    if (row.open) row.append(this.steps(truck));
    row.addEventListener("toggle", () => {
      this.opened[row.open ? "add" : "delete"](truck);
      if (!row.querySelector("ol")) row.append(this.steps(truck));
    });
    return row;
  }

  track(truck) {
    const track = element("span", "track");
    const inView = (start, end) => end >= 0 && start < this.minutes;
    for (const [at] of this.plan.midnights) {
      if (inView(at, at)) track.append(this.placed(element("span", "midnight"), at));
    }
    const steps = truck.steps.filter((step) => inView(step.start, step.start + step.minutes));
    for (const step of steps) track.append(this.bar(step));
    if (!steps.length) track.append(element("span", "idle", this.idle(truck)));
    if (truck.due !== null && inView(truck.due, truck.due)) {
      track.append(Object.assign(this.placed(element("i", "due"), truck.due), { title: "Due home" }));
    }
    track.append(...this.appointments(steps.filter((step) => step.activity === "dock")));
    return track;
  }

  idle({ steps, origin }) {
    const next = steps.find((step) => step.start >= 0);
    if (next) return `Nothing until ${this.when(next.start, next.clock).join(" ")}`;
    return `Holds in ${steps.at(-1)?.place ?? origin}`;
  }

  bar(step) {
    const end = Math.min(step.start + step.minutes, this.minutes);
    const town = step.place.replace(/, [A-Z]{2}( \d{5})?$/, "");
    const bound = `→ ${town}`;
    const labels = { loaded: bound, empty: bound, busy: `Free next in ${town}`, home: "Home", off: "Time off" };
    const label = labels[step.activity];
    const fits = label?.length * LETTER_PIXELS + 8 < this.pixels(end - Math.max(step.start, 0));
    const bar = element("i", `${step.activity} ${step.status} ${this.risk(step)}`, fits ? label : "");
    bar.title = `${this.when(step.start, step.clock).join(" ")}\n${this.inWords(step)}`;
    return this.placed(bar, step.start, end);
  }

  // Each stop's time and slack, above or below the bars. Where room is short, those at risk win.
  appointments(docks) {
    const lines = [[], []];
    const urgent = [...docks].sort((a, b) => !this.risk(a) - !this.risk(b));
    return urgent.flatMap((step) => {
      const text = [this.when(step.start, step.clock)[1], this.slack(step)].filter(Boolean).join(" · ");
      const width = text.length * LETTER_PIXELS + 8;
      const left = Math.min(this.pixels(Math.max(step.start, 0)), this.width - width);
      const line = lines.find((taken) => taken.every(([from, to]) => to < left || from > left + width));
      if (!line) return [];
      line.push([left, left + width]);
      const label = element("small", `${this.risk(step)} ${line === lines[1] ? "below" : ""}`, text);
      label.style.left = `${(100 * left) / this.width}%`;
      return [label];
    });
  }

  steps(truck) {
    const entries = truck.steps.map((step) => [step.start, step.clock, this.inWords(step), this.risk(step)]);
    if (truck.due !== null) entries.push([truck.due, truck.due_clock, `Due home in ${truck.home}`, ""]);
    const list = element("ol");
    for (const [at, clock, words, risk] of entries.sort((a, b) => a[0] - b[0])) {
      const time = element("span", "", this.when(at, clock).join(" "));
      list.appendChild(element("li", risk)).append(time, element("span", "", words));
    }
    if (!entries.length) list.append(element("li", "", "No instructions."));
    return list;
  }

  inWords(step) {
    const what = {
      loaded: `Drive loaded toward ${step.place}`,
      empty: `Drive empty toward ${step.place}`,
      dock: `At the dock in ${step.place}`,
      busy: `Not free yet, and then in ${step.place}`,
      rest: "Rest",
      home: `At home in ${step.place}`,
      off: "Time off",
    }[step.activity];
    const load = step.load && step.activity !== "rest" && `load ${step.load}`;
    const customer = step.activity === "dock" && step.customer;
    const length = step.minutes && duration(step.minutes);
    return [what, length, load, customer, this.slack(step), step.status].filter(Boolean).join(" · ");
  }

  risk({ slack }) {
    return slack === null || slack >= this.plan.tight ? "" : slack < 0 ? "late" : "tight";
  }

  slack({ slack }) {
    if (slack === null) return "";
    return slack < 0 ? `${duration(-slack)} late` : `${slack ? duration(slack) : "no"} slack`;
  }

  // The day and the time on a clock such as "-0500 CDT", whatever the reader's own zone.
  when(minutes, clock) {
    const [, sign, hours, rest, name] = clock.match(/([+-])(\d\d)(\d\d) (.*)/);
    const offset = (sign === "-" ? -1 : 1) * (hours * 60 + Number(rest));
    const at = new Date((this.plan.start + minutes + offset) * 60_000);
    const day = `${WEEKDAYS[at.getUTCDay()]} ${at.getUTCDate()} ${MONTHS[at.getUTCMonth()]}`;
    return [day, `${at.toISOString().slice(11, 16)} ${name}`];
  }
}

document.querySelectorAll("#timeline").forEach((section) => new Timeline(section));
