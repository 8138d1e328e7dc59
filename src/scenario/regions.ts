/** Round-trip milliseconds by sender and then by receiver, both named as `regionName` gives them. */
export type LatencyTable = Map<string, Map<string, number>>;

/** `US East 1` and `us-east-1` are one region. */
export function regionName(written: string): string {
  return written
    .normalize("NFKC")
    .trim()
    .toLowerCase()
    .replace(/[\s_]+/g, "-");
}

/** Latitude and longitude of the area that each common cloud region name stands for. */
const PLACES: Record<string, readonly [number, number]> = {
  "us-east-1": [39, -77.5], // Virginia
  "us-east-2": [40, -83], // Ohio
  "us-west-1": [37.4, -121.9], // California
  "us-west-2": [45.8, -119.7], // Oregon
  "ca-central-1": [45.5, -73.6], // Montreal
  "sa-east-1": [-23.6, -46.6], // São Paulo
  "eu-west-1": [53.3, -6.3], // Dublin
  "eu-west-2": [51.5, -0.1], // London
  "eu-west-3": [48.9, 2.4], // Paris
  "eu-central-1": [50.1, 8.7], // Frankfurt
  "eu-north-1": [59.3, 18.1], // Stockholm
  "af-south-1": [-33.9, 18.4], // Cape Town
  "me-south-1": [26.1, 50.6], // Bahrain
  "ap-south-1": [19.1, 72.9], // Mumbai
  "ap-southeast-1": [1.3, 103.8], // Singapore
  "ap-southeast-2": [-33.9, 151.2], // Sydney
  "ap-east-1": [22.3, 114.2], // Hong Kong
  "ap-northeast-1": [35.7, 139.7], // Tokyo
  "ap-northeast-2": [37.6, 127], // Seoul
};

const EARTH_RADIUS_KM = 6371;
const FIBRE_KM_PER_MS = 200;
/** Cables do not follow great circles, so a route is taken to be this many times as long. */
const DETOUR = 1.4;
const LOCAL_ROUND_TRIP_MS = 2;

/** The round trips between the built-in regions. They are estimated from distance, and were not measured. */
export function estimatedLatencies(): LatencyTable {
  const places = Object.entries(PLACES);
  const roundTripMs = (km: number) => Math.round(10 * (LOCAL_ROUND_TRIP_MS + (2 * km * DETOUR) / FIBRE_KM_PER_MS)) / 10;
  return new Map(
    places.map(([from, here]) => [
      from,
      new Map(places.map(([to, there]) => [to, roundTripMs(distanceKm(here, there))])),
    ]),
  );
}

function distanceKm(a: readonly [number, number], b: readonly [number, number]): number {
  const radians = Math.PI / 180;
  const latitudeA = a[0] * radians;
  const latitudeB = b[0] * radians;
  const longitudeGap = (a[1] - b[1]) * radians;
  const cosine =
    Math.sin(latitudeA) * Math.sin(latitudeB) + Math.cos(latitudeA) * Math.cos(latitudeB) * Math.cos(longitudeGap);
  return EARTH_RADIUS_KM * Math.acos(Math.min(1, cosine));
}
