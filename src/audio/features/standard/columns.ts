/** The groups of columns, in order, and how many columns each has. Bands go from low to high. */
export const GROUP_SIZES = {
  timbre_mfcc_mean: 20,
  timbre_mfcc_spread: 20,
  timbre_mfcc_fast_change: 20,
  timbre_mfcc_slow_change: 20,
  timbre_mfcc_smoothness: 20,
  timbre_band_level: 20,
  timbre_flatness: 10,
  timbre_contrast_mean: 10,
  timbre_contrast_spread: 10,
  timbre_contrast_change: 10,
  dynamics_skew: 10,
  dynamics_flux: 10,
  dynamics_attack: 10,
  dynamics_correlation: 20,
  rhythm_modulation: 80,
  rhythm_periodicity: 24,
  harmony_profile: 6,
  harmony_chords: 6,
  harmony_variety: 6,
  harmony_change: 3,
  harmony_peakiness: 5,
  harmony_note_change: 10,
  harmony_note_skew: 10,
};

type GroupName = keyof typeof GROUP_SIZES;

/** The values of the groups whose names start with `Family`. */
export type FeatureGroups<Family extends string> = Record<
  Extract<GroupName, `${Family}_${string}`>,
  number[]
>;

export const GROUP_NAMES = Object.keys(GROUP_SIZES) as GroupName[];

/** Key and mode are coded as in the Million Song Dataset: 0 is C and 11 is B; 1 is major and 0 is minor. */
export const DESCRIPTIVE_COLUMNS = ["tempo_bpm", "key", "mode", "loudness_lufs"];

export const STANDARD_COLUMNS = [
  ...DESCRIPTIVE_COLUMNS,
  ...GROUP_NAMES.flatMap((name) => Array.from({ length: GROUP_SIZES[name] }, (_, at) => `${name}_${at + 1}`)),
];
