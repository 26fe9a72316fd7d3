// A controller and a meter made with @bacnet-js/client. Each line in is a JSON request, each line out its answer.
const readline = require("node:readline");
const { default: Client, ApplicationTag, PropertyIdentifier } = require("@bacnet-js/client");

const client = new Client({
  interface: "127.0.0.1", broadcastAddress: "127.0.0.1", port: Number(process.argv[2]), apduTimeout: 20000,
});
const points = new Map();
const notifications = [];
const real = (value) => ({ type: ApplicationTag.REAL, value });

client.on("readProperty", ({ header, service, invokeId, payload: { objectId, property } }) => {
  const point = points.get(objectId.instance);
  if (!point) return client.errorResponse(header.sender, service, invokeId, 1, 31); // object, unknown-object
  if (point.lose-- > 0) return;
  const bits = (point.fault ? 2 : 0) | (point.outOfService ? 8 : 0);
  const value = {
    [PropertyIdentifier.PRESENT_VALUE]: real(point.value),
    [PropertyIdentifier.STATUS_FLAGS]: { type: ApplicationTag.BIT_STRING, value: { bitsUsed: 4, value: [bits] } },
    [PropertyIdentifier.UNITS]: point.units && { type: ApplicationTag.ENUMERATED, value: point.units },
  }[property.id];
  if (!value) return client.errorResponse(header.sender, service, invokeId, 2, 32); // property, unknown-property
  client.readPropertyResponse(header.sender, invokeId, objectId, property, [value]);
});
client.on("covNotifyUnconfirmed", ({ payload }) => notifications.push({
  instance: payload.monitoredObjectId.instance,
  value: payload.values[0].value[0].value,
  fault: Boolean(payload.values[1].value[0].value.value[0] & 2),
}));

const actions = {
  set: (point) => points.set(point.instance, point).size,
  whoIs: ({ address }) => new Promise((resolve) => {
    client.once("iAm", ({ payload }) => resolve(payload.deviceId));
    setTimeout(() => resolve("error: no I-Am"), 20000);
    client.whoIs({ address });
  }),
  read: async ({ address, objectId, property }) =>
    (await client.readProperty({ address }, objectId, PropertyIdentifier[property])).values.map(({ value }) => value),
  readMany: async ({ address, objectIds }) => {
    const asked = objectIds.map((objectId) => ({ objectId, properties: [{ id: PropertyIdentifier.PRESENT_VALUE }] }));
    return (await client.readPropertyMultiple({ address }, asked)).values.map(({ values }) => values[0].value[0].value);
  },
  write: ({ address, objectId }) =>
    client.writeProperty({ address }, objectId, PropertyIdentifier.PRESENT_VALUE, [real(1)], {}),
  writeMany: ({ address, objectId }) => client.writePropertyMultiple({ address }, [
    { objectId, values: [{ property: { id: PropertyIdentifier.PRESENT_VALUE, index: 0xffffffff }, value: [real(1)], priority: 8 }] },
  ]),
  subscribe: ({ address, objectId }) => client.subscribeCov({ address }, objectId, 1, false, false, 600),
  notifications: () => notifications,
};

client.on("listening", async () => {
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const request = JSON.parse(line);
    try {
      console.log(JSON.stringify({ result: (await actions[request.action](request)) ?? null }));
    } catch (error) {
      console.log(JSON.stringify({ result: `error: ${error.message}` }));
    }
  }
  process.exit();
});
