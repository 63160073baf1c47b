//! The constants of the step control, each with its reason.

// The allowed error

/// A defect within this many roundings says nothing: the polynomial's ends magnify the noise at its nodes that much.
pub const ROUNDING: f64 = 128.0;
/// A bound on rounding is a worst case. A step's sum over its nodes has about this share of it.
pub const FLOOR_SHARE: f64 = 1.0 / 16.0;
/// A value within this many bounds on its rounding error may be nothing but that.
pub const ROUNDINGS_IN_DOUBT: f64 = 4.0;
/// The steps for which a bound on rounding is used. An older one could outlast a decay.
pub const ROUNDING_PERIOD: u64 = 8;
/// The share of a step for which each end's slope adds to a component's size, so that one at zero has a size too.
pub const SLOPE_SHARE: f64 = 0.25;
/// The share of the tolerance that steps aim at. Few are then rejected, and their errors have room to add up.
pub const TARGET_SHARE: f64 = 0.01;
/// An error above this share of the tolerance is near it, since estimates and past measurements are only rough.
pub const NEAR_SHARE: f64 = 0.25;
/// The share that an iteration may leave. Its error has the same sign step after step.
pub const ITERATION_SHARE: f64 = 1e-3;
/// The same at the least, in roundings. The state has a low part that holds those digits.
pub const LEAST_ITERATION: f64 = 1.0 / 64.0;
/// The iteration measures a component against at most this multiple of its motion, since it may drive smaller ones.
pub const MOTIONS: f64 = 30.0;
/// The share for a reference solution whose many steps measure a single one.
pub const REFERENCE_SHARE: f64 = 1.0 / 64.0;
/// What the steps of tangents aim at, and their iteration may leave. No invariant hangs on them.
#[cfg(feature = "alloc")]
pub const TANGENT_SHARE: f64 = 0.1;

// The estimate

/// The defect of a polynomial whose coefficients do not decay, over the sum of its last two.
pub const TAIL_SHARE: f64 = 4.0;
/// A decay that is slower than this is that of a jump or of noise.
pub const ROUGH_DECAY: f64 = 0.35;
/// The error of a step across a jump is at most this share of h times its defect.
pub const ROUGH_SHARE: f64 = 0.25;
/// The same for the error between the ends of a smooth step.
pub const DENSE_SHARE: f64 = 1.0 / 16.0;
/// The iteration alone may leave a defect of this many times its tolerance.
pub const LEAST_DEFECT: f64 = 30.0;

// The size of polynomial steps

/// The most that one estimate changes a size by.
pub const MOST_GROWTH: f64 = 4.0;
/// The change that a size does not follow. A size that stays lets the processor overlap two steps.
pub const HELD_BAND: f64 = 0.2;
/// With more sweeps than this, two shorter steps are cheaper than one.
pub const BREAK_EVEN_SWEEPS: f64 = 22.0;
/// By this share a step ends short of what a monitor has found, or is stretched to end on a given time.
pub const MARGIN: f64 = 1.0 / 32.0;
/// The shortest step, over the time covered. The clock has some 32 digits.
pub const SHORTEST: f64 = 1e-26;
/// The longest step with no time to reach, over the first one. In free flight nothing else limits it.
pub const OPEN_GROWTH: f64 = 1e12;
/// The rejections in a row that shorten a step by a hundred decades, as mixed units at the start may need.
pub const MOST_REJECTIONS: u32 = 200;

// Monitors

/// A monitor may vary by this multiple of its distance from zero. With more, |t − t₀| could pass at any depth.
pub const SPREAD: f64 = 2.0;
/// Within about this distance of zero, an exponential is as smooth as a polynomial.
pub const EXPONENT_WIDTH: f64 = 1.5;
/// A branch point that lies further beyond a step than this share of it does not mislead the estimate.
pub const BRANCH_DISTANCE: f64 = 0.25;

// Stalls

/// The attempts for which a run may be held back by jumps. That leaves time for a second look within 20,000.
pub const STALL_ATTEMPTS: u64 = 6000;
/// A motion of this share of a component's size makes up for one of them.
pub const STALL_MOTION: f64 = 1.0 / 32.0;
/// So does a smooth step that is this many times as long.
pub const STALL_GAP: f64 = 256.0;
/// f jumps if this share of its change lies within a far shorter distance.
pub const JUMP_SHARE: f64 = 0.01;

// Measurements of fitted steps

/// The most steps between two of them. Each costs about three steps.
pub const LONGEST_INTERVAL: u64 = 256;
/// The most by which a defect may outgrow the measured ones: the largest need not be the one that causes the error.
pub const DEFECT_GROWTH: f64 = 2.0;
/// The early or alarming ones that a method may have at first, while its range of defects is being learnt.
pub const FREE_ALARMS: u64 = 4;
/// A step that holds more polynomial steps than this is measured by fitted ones.
pub const MOST_POLYNOMIAL_STEPS: u64 = 64;
/// By how much a step grows whose error is too small to be measured.
pub const BLIND_GROWTH: f64 = 1.6;

// Long steps

/// The ν of the first: seven periods, from which on it can beat short steps.
pub const FIRST_LONG: f64 = 44.0;
/// From this ν on no short step can compete, and a third of the step is long too.
pub const SURELY_LONG: f64 = 72.0;
/// The error over the square of the defect, give or take a factor of ten.
pub const USUAL_SHARE: f64 = 1e-3;
/// Above this, the defect no longer tells the error.
pub const MOST_DEFECT: f64 = 0.06;
/// The power of h that the defect goes as. It lies between 1, for a drift of the phase, and 5.
pub const LONG_ORDER: f64 = 3.0;
/// The slowest convergence that a longer step may bring about.
pub const SLOWEST: f64 = 0.25;
/// The phase by which a step may miss ω, over the fourth root of the tolerance.
pub const DETUNING: f64 = 0.2;

// The choice of the method

/// The steps before the first review or the second measurement, and the most between two reviews.
pub const FIRST_REVIEW: u64 = 4;
pub const REVIEW_PERIOD: u64 = 64;
/// The steps of a trial: enough to tell its cost, and a small part of the work of its tables.
pub const TRIAL_STEPS: u64 = 10;
/// The share of the work that trials without a gain may take.
pub const TRIAL_SHARE: f64 = 1.0 / 24.0;
/// What has failed is tried again whenever the work has grown by this factor, which bounds what that costs.
pub const RETRY_GROWTH: f64 = 4.0;
/// A smaller gain is within the scatter of a trial.
pub const LEAST_GAIN: f64 = 1.15;
/// The first fitted step over a polynomial one. A shorter one could not pay, and a longer one often fails.
pub const FIRST_GAIN: f64 = 2.0;
/// The share of the motion that may have other frequencies, if one is to stand out. Trials without one are wasted.
pub const IMPURITY: f64 = 0.002;
/// The share by which two estimates of ω may differ. Noise can look like one frequency, but not twice alike.
pub const STEADY: f64 = 0.03;
/// The least ν of a polynomial step that ω is what limits, with r = 8.
pub const LEAST_NU: f64 = 0.3;
/// About the largest ν of a short fitted step.
pub const LONGEST_SHORT: f64 = 16.0;
/// The nodes beyond r that a rule needs for each radian, after the first few.
pub const NODES_PER_RADIAN: f64 = 0.7;
pub const FREE_NODES: f64 = 3.0;
/// The nodes that a trial of a larger rule adds: one vector of them.
pub const SPARE_NODES: usize = 4;

// Work, in sweeps of a polynomial step

/// The most that a polynomial step takes. Fitted steps that need more for the same time have stopped converging.
pub const DEAREST_POLYNOMIAL: f64 = 30.0;
/// What a polynomial step costs a member of an ensemble, beside three others on the lanes.
#[cfg(feature = "alloc")]
pub const LANE_WORK: f64 = 0.5;
/// How much dearer the general sweep is than a presolved one, and a Jacobian than a sweep.
pub const FALLBACK_WORK: f64 = 6.0;
pub const JACOBIAN_WORK: f64 = 20.0;
