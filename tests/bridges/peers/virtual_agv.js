// A virtual vehicle of vda-5050-lib: node virtual_agv.js BROKER SERIAL X Y DIARY
// Its diary holds its body, which outlasts a restart, and all that it is sent and rejects.
const fs = require("fs");
const { AgvController, VirtualAgvAdapter } = require("vda-5050-lib");

const [brokerUrl, serialNumber, x, y, diary] = process.argv.slice(2);
const now = () => Number(process.hrtime.bigint()) / 1e9;
const write = (entry) => fs.appendFileSync(diary, JSON.stringify(entry) + "\n");
const past = fs.existsSync(diary) ? fs.readFileSync(diary, "utf8").trim().split("\n") : [];
let body = past.map((line) => JSON.parse(line)).filter((entry) => "loaded" in entry).pop();

class Body extends VirtualAgvAdapter {
  attach(context) {
    super.attach(context);
    if (body.loaded) this._loadAdded();
    const load = this.vehicleState.currentLoad;
    this.controller.updatePartialState({ loads: load ? [load] : [] });
  }

  _onTick(...tick) {
    const time = now();
    super._onTick(...tick);
    const { position: { x, y }, currentLoad } = this.vehicleState;
    if (x !== body.x || y !== body.y || !!currentLoad !== body.loaded) {
      write((body = { time, x, y, loaded: !!currentLoad }));
    }
  }
}

class Vehicle extends AgvController {
  _processOrder(message) {
    write({ topic: "order", message });
    super._processOrder(message);
  }

  _processInstantActions(message) {
    write({ topic: "instantActions", message });
    super._processInstantActions(message);
  }

  onStateChanged({ errors }) {
    for (const error of errors ?? []) write({ error });
  }
}

if (!body) write((body = { time: now(), x: Number(x), y: Number(y), loaded: false }));
new Vehicle(
  { manufacturer: "Acme", serialNumber },
  { interfaceName: "uagv", vdaVersion: "2.0.0", transport: { brokerUrl, reconnectPeriod: 200 } },
  { agvAdapterType: Body, publishVisualizationInterval: 0 },
  {
    initialPosition: { mapId: "hall", x: body.x, y: body.y, theta: 0, lastNodeId: "" },
    vehicleSpeed: 0.5,
    timeLapse: 10,
    tickRate: 25,
    ...JSON.parse(process.env.AGV_OPTIONS ?? "{}"),
  },
).start();
