//! Symmetric splitting schemes for H = A + B: the shares of a step that each part takes in turn.
//!
//! B is a potential, whose flow is a kick. Every A here is |p|²/2 plus a potential, so the
//! Runge–Kutta–Nyström schemes keep their order with each of them.

#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    Flow,
    Kick,
}

#[derive(Clone)]
pub struct Scheme {
    pub name: &'static str,
    /// The part that begins and ends a step.
    pub outer: Part,
    /// A palindrome, in which the parts alternate.
    pub shares: Vec<f64>,
}

impl Scheme {
    /// From the first shares of each part. The last share of each follows from its sum being 1,
    /// which must hold to rounding: ωt reaches 10⁵, and would magnify a table's last digit.
    fn new(name: &'static str, outer: Part, outers: &[f64], inners: &[f64]) -> Self {
        let mut half: Vec<f64> = (0..outers.len() + inners.len())
            .map(|k| [outers, inners][k % 2][k / 2])
            .collect();
        let sum_of_next_part = |half: &[f64]| half.iter().rev().skip(1).step_by(2).sum::<f64>();
        half.push(0.5 - sum_of_next_part(&half));
        let middle = [1.0 - 2.0 * sum_of_next_part(&half)];
        let shares = half.iter().chain(&middle).chain(half.iter().rev());
        Self {
            name,
            outer,
            shares: shares.copied().collect(),
        }
    }

    /// A composition of Strang steps, from their lengths before the middle one.
    fn composition(name: &'static str, lengths: &[f64]) -> Self {
        let previous = [0.0].iter().chain(lengths);
        let flows: Vec<f64> = previous.zip(lengths).map(|(a, b)| (a + b) / 2.0).collect();
        Self::new(name, Part::Flow, &flows, lengths)
    }
}

pub fn all() -> [Scheme; 6] {
    [
        aba_10_6_4(),
        rkn6_11(),
        rkn6_14(),
        rkn8_19(),
        composition8(),
        composition10(),
    ]
}

/// Blanes, Casas, Farrés, Laskar, Makazaga and Murua (2013), 8 stages; as tabulated in REBOUND.
/// For a B of size ε, the error is O(εh¹⁰ + ε²h⁶ + ε³h⁴).
pub fn aba_10_6_4() -> Scheme {
    let flows = [
        0.038094497422412193,
        0.14529871611691375,
        0.20762769572554124,
        0.43590970365152615,
    ];
    let kicks = [0.09585888083707521, 0.20444615314299877, 0.2170703479789911];
    Scheme::new("ABA(10,6,4)", Part::Flow, &flows, &kicks)
}

/// Blanes and Moan (2002), SRKN₁₁ᵇ, of order 6; as tabulated in Principia.
pub fn rkn6_11() -> Scheme {
    let kicks = [
        0.0414649985182624,
        0.198128671918067,
        -0.0400061921041533,
        0.0752539843015807,
        -0.0115113874206879,
    ];
    let flows = [
        0.123229775946271,
        0.290553797799558,
        -0.127049212625417,
        -0.246331761062075,
        0.357208872795928,
    ];
    Scheme::new("RKN6(11)", Part::Kick, &kicks, &flows)
}

/// Blanes and Moan (2002), SRKN₁₄ᵃ, of order 6; as tabulated in Principia.
fn rkn6_14() -> Scheme {
    let flows = [
        0.0378593198406116,
        0.102635633102435,
        -0.0258678882665587,
        0.314241403071447,
        -0.130144459517415,
        0.106417700369543,
        -0.00879424312851058,
    ];
    let kicks = [
        0.09171915262446165,
        0.183983170005006,
        -0.05653436583288827,
        0.004914688774712854,
        0.143761127168358,
        0.328567693746804,
    ];
    Scheme::new("RKN6(14)", Part::Flow, &flows, &kicks)
}

/// Blanes, Casas and Escorihuela-Tomàs (2022), A₁₉, of order 8.
fn rkn8_19() -> Scheme {
    let flows = [
        0.0505805,
        0.149999,
        -0.055179551077161555,
        0.42375589883533793,
        -0.21349535358465904,
        -0.06807697745740326,
        0.22791705697401343,
        -0.2353736193810589,
        0.387413869179878,
    ];
    let kicks = [
        0.12947860656053672,
        0.22225726009267113,
        -0.05775148933251472,
        -0.05783122621039249,
        0.10308729743717536,
        -0.14081961255409076,
        0.023446260349282627,
        0.1348545173566841,
        0.02879738210737793,
    ];
    Scheme::new("RKN8(19)", Part::Flow, &flows, &kicks)
}

/// Kahan and Li (1997), 17 stages, of order 8.
fn composition8() -> Scheme {
    let lengths = [
        0.13020248308889007,
        0.5611629817751084,
        -0.38947496264484727,
        0.1588419065551556,
        -0.39590389413323757,
        0.1845396409783157,
        0.25837438768632204,
        0.2950117236093103,
    ];
    Scheme::composition("composition 8", &lengths)
}

/// Sofroniou and Spaletta (2005), 35 stages, of order 10.
fn composition10() -> Scheme {
    let lengths = [
        0.07879572252168641,
        0.3130961034151085,
        0.027918383235078066,
        -0.22959284159390708,
        0.13096206107716488,
        -0.2697334056545107,
        0.07497334315589144,
        0.1119934239998102,
        0.36613344954622673,
        -0.3991056301360359,
        0.10308739852747108,
        0.41143087395589023,
        -0.0048663605831352616,
        -0.3920333537086399,
        0.05194250296244965,
        0.050665090759924494,
        0.049674370639729876,
    ];
    Scheme::composition("composition 10", &lengths)
}
