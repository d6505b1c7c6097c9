// Decodes LAZ files with laz-perf, and prints the seconds that took and the SHA-256 of each file's records.
const { createHash } = require("node:crypto");
const { readFileSync } = require("node:fs");

function decode(module, path) {
  const data = readFileSync(path);
  const file = module._malloc(data.length);
  module.HEAPU8.set(data, file);
  const reader = new module.LASZip();
  reader.open(file, data.length);
  const count = reader.getCount(), size = reader.getPointLength(), batch = 4096;
  const records = module._malloc(batch * size), hash = createHash("sha256");
  for (let first = 0; first < count; first += batch) {
    const n = Math.min(batch, count - first);
    for (let i = 0; i < n; i++) reader.getPoint(records + i * size);
    hash.update(module.HEAPU8.subarray(records, records + n * size));
  }
  return hash.digest("hex");
}

require("laz-perf").createLazPerf().then((module) => {
  const began = performance.now();
  const hashes = process.argv.slice(2).map((path) => decode(module, path));
  console.log(JSON.stringify({ seconds: (performance.now() - began) / 1000, hashes }));
});
