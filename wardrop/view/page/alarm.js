// The cards of the alarm: who is not yet clear, and the devices that could not raise it.

import * as commands from "./commands.js";
import { button } from "./dom.js";
import { counted, sentence, timeOfDay } from "./words.js";

export function alarmCards({ status, go }) {
  const { on, since, by, reason, not_clear, devices } = status.alarm;
  const late = Object.entries(not_clear);
  const raising = Object.keys(devices).filter((name) => ["fire", "emergency"].includes(devices[name]));
  const alarm = on && {
    key: "alarm",
    title: "The alarm is on",
    pills: [late.length ? `${counted(late.length, "robot")} not clear` : "all clear"],
    reason: `Raised by ${by} at ${timeOfDay(since)}${reason ? `: “${reason}”` : "."} No task is begun.`,
    remedy: raising.length ? `Reset ${raising.join(" and ")} once it is over.` : "End it once it is over.",
  };
  const robotCard = ([name, why]) => {
    const isKept = ["hold", "send"].includes(status.robots.find((robot) => robot.name === name).by_hand);
    return {
      key: `not clear ${name}`,
      title: button(name, () => go.select({ robot: name }), "link"),
      pills: ["not clear"],
      reason: sentence(why),
      remedy: isKept ? "Resume it, and it gets clear." : "If it does not get clear by itself, send or move it aside.",
      actions: [isKept && commands.resumeRobot(name)],
    };
  };
  // A door or a lift has a card of its own.
  const isDeaf = (name) =>
    ["silent", "offline"].includes(devices[name]) && status.devices.every((each) => each.name !== name);
  const deviceCard = (name) => ({
    key: `alarm device ${name}`,
    title: name,
    pills: [devices[name]],
    reason: "It cannot raise or end the alarm.",
    remedy: "Check its controller and network.",
  });
  return [alarm, ...late.map(robotCard), ...Object.keys(devices).filter(isDeaf).map(deviceCard)].filter(Boolean);
}
