// The transverse Mercator projection of WGS 84, by Krüger's series to the third order: good to a millimetre.
const FLATTENING = 1 / 298.257223563;
const N = FLATTENING / (2 - FLATTENING);
const ECCENTRICITY = (2 * Math.sqrt(N)) / (1 + N);
const SCALE_METRES = ((0.9996 * 6_378_137) / (1 + N)) * (1 + N ** 2 / 4 + N ** 4 / 64);
const ALPHAS = [
  N / 2 - (2 * N ** 2) / 3 + (5 * N ** 3) / 16,
  (13 * N ** 2) / 48 - (3 * N ** 3) / 5,
  (61 * N ** 3) / 240,
];
const RADIANS = Math.PI / 180;

/** The easting and the northing, in the strip of six degrees that the point lies in. */
export function toUtm(latitude: number, longitude: number): { x: number; y: number } {
  const meridian = 6 * Math.min(Math.floor(longitude / 6), 29) + 3;
  const [sine, lambda] = [Math.sin(latitude * RADIANS), (longitude - meridian) * RADIANS];
  const t = Math.sinh(Math.atanh(sine) - ECCENTRICITY * Math.atanh(ECCENTRICITY * sine));
  const xi = Math.atan2(t, Math.cos(lambda));
  const eta = Math.atanh(Math.sin(lambda) / Math.hypot(1, t));
  let [east, north] = [eta, xi];
  for (const [index, alpha] of ALPHAS.entries()) {
    const k = 2 * (index + 1);
    east += alpha * Math.cos(k * xi) * Math.sinh(k * eta);
    north += alpha * Math.sin(k * xi) * Math.cosh(k * eta);
  }
  return { x: 500_000 + SCALE_METRES * east, y: (latitude < 0 ? 1e7 : 0) + SCALE_METRES * north };
}
