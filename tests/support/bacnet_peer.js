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
  const flags = { type: ApplicationTag.BIT_STRING, value: { bitsUsed: 4, value: [point.fault ? 2 : 0] } };
  const value = property.id === PropertyIdentifier.STATUS_FLAGS ? flags : real(point.value);
  client.readPropertyResponse(header.sender, invokeId, objectId, property, [value]);
});
client.on("covNotifyUnconfirmed", ({ payload }) => notifications.push(payload.values[0].value[0].value));

const actions = {
  set: ({ instance, value, fault }) => points.set(instance, { value, fault }).size,
  whoIs: ({ address }) => new Promise((resolve) => {
    client.once("iAm", ({ payload }) => resolve(payload.deviceId));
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
