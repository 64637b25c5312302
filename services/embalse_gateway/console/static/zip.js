// Packs files into one zip, uncompressed, so that the gateway reads them together.
// The archive only points at the files, so it takes no memory.

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  for (let bit = 0; bit < 8; bit++) byte = byte & 1 ? 0xedb88320 ^ (byte >>> 1) : byte >>> 1;
  return byte;
});
const UTF8_NAMES = 0x800;
const FIRST_OF_1980 = 0x21;
const EXTENDED_TIMESTAMP = 0x5455;

export const MAX_FILES = 0xfffe;

async function crc32(file) {
  const reader = file.stream().getReader();
  let crc = -1;
  for (let { value } = await reader.read(); value; { value } = await reader.read()) {
    for (let at = 0; at < value.length; at++)
      crc = CRC_TABLE[(crc ^ value[at]) & 255] ^ (crc >>> 8);
  }
  return ~crc;
}

// Little-endian numbers. Each digit of `sizes` is the size of one, in bytes.
const packed = (sizes, ...numbers) =>
  Uint8Array.from(
    numbers.flatMap((n, at) => Array.from({ length: sizes[at] }, (_, byte) => n >>> (8 * byte))),
  );

// An entry is {path, file}. Each keeps its time, since the later of two downloads wins.
export async function zip(entries, packing) {
  const [members, directory] = [[], []];
  let [offset, listed] = [0, 0];
  for (const [at, { path, file }] of entries.entries()) {
    packing(at);
    const name = new TextEncoder().encode(path);
    const time = packed("2214", EXTENDED_TIMESTAMP, 5, 1, file.lastModified / 1000);
    const sizes = [await crc32(file), file.size, file.size, name.length, time.length];
    const shared = packed("2222244422", 20, UTF8_NAMES, 0, 0, FIRST_OF_1980, ...sizes);
    members.push(packed("4", 0x04034b50), shared, name, time, file);
    const place = packed("22244", 0, 0, 0, 0, offset);
    directory.push(packed("42", 0x02014b50, 20), shared, place, name, time);
    offset += 30 + name.length + time.length + file.size;
    listed += 46 + name.length + time.length;
  }
  const count = entries.length;
  const end = packed("42222442", 0x06054b50, 0, 0, count, count, listed, offset, 0);
  return new Blob([...members, ...directory, end]);
}
