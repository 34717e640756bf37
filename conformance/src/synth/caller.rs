//! Who a caller is, and where.

use rand::Rng;
use sostrace_codec::gad::{self, Octets, Point, Position};
use sostrace_codec::identity::{E164, Ecgi, Imei, Imsi, Plmn, Sai};

/// After this many callers the identities repeat.
const SERIALS: u64 = 10_000_000;
/// Service areas lie on a square grid with this many to a side, and this many degrees apart.
const GRID: u32 = 100;
const AREA_DEGREES: f64 = 0.01;
pub(super) const TRACKING_AREA: u16 = 0x0101;

#[derive(Clone, Copy, Debug)]
pub(super) struct Sim {
    pub imsi: Imsi,
    pub msisdn: E164,
}

/// Identities in the test network 001-01, under the unassigned country code 999.
#[derive(Clone, Copy, Debug)]
pub(super) struct Caller {
    pub sim: Option<Sim>,
    pub imei: Imei,
    /// The key that the LRF gives the call.
    pub esqk: E164,
    /// The number that routes a call from the CS domain to the CCCF.
    pub imrn: E164,
}

impl Caller {
    pub fn new(seed: u64, index: u64) -> Self {
        // A factor that is coprime to ten permutes the serials, so no two callers share one.
        let serial =
            |factor: u64| (seed % SERIALS * 7919 + (index % SERIALS + 1) * factor) % SERIALS;
        let sim = Sim {
            imsi: literal(&format!("00101000{:07}", serial(1_234_567))),
            msisdn: literal(&format!("99920{:07}", serial(7_654_321))),
        };
        Self {
            sim: Some(sim),
            imei: literal(&format!("0044000{:07}", serial(3_141_593))),
            esqk: literal(&format!("9995{:07}", serial(2_718_281))),
            imrn: literal(&format!("9994{:07}", serial(1_618_033))),
        }
    }

    pub fn imsi(&self) -> Option<Imsi> {
        self.sim.map(|sim| sim.imsi)
    }

    pub fn msisdn(&self) -> Option<E164> {
        self.sim.map(|sim| sim.msisdn)
    }
}

/// Parses an identity that `synth` itself has spelt, and that is therefore valid.
pub(super) fn literal<T: std::str::FromStr<Err: std::fmt::Debug>>(text: &str) -> T {
    text.parse().expect("synthetic identities are well formed")
}

/// A service area or cell, and an estimate of where in it the caller is.
#[derive(Clone, Copy, Debug)]
pub(super) struct Place {
    pub plmn: Plmn,
    area: u32,
    /// The latitude and longitude of the grid's corner.
    corner: [f64; 2],
    /// How far north of the area's centre the estimate is, in degrees.
    offset: f64,
    radius: f64,
    /// How many minutes ago the estimate was made.
    pub age: u16,
}

impl Place {
    pub fn random(random: &mut impl Rng) -> Self {
        Self {
            plmn: literal("001-01"),
            area: random.random_range(1..GRID * GRID),
            corner: [random.random_range(-55.0..65.0), random.random_range(-175.0..175.0)],
            offset: 0.0,
            radius: 600.0,
            age: 0,
        }
    }

    /// The next service area along the caller's way.
    pub fn next(self) -> Self {
        Self { area: self.area % (GRID * GRID) + 1, ..self }
    }

    /// The same area of a network whose MNC has three digits.
    pub fn with_long_mnc(self) -> Self {
        Self { plmn: literal("999-123"), ..self }
    }

    /// The place that RANAP writes with the octets that NAS has for this one.
    pub fn in_nas_order(self) -> Self {
        Self { plmn: Plmn::from_tbcd(&self.plmn.to_octets()).unwrap_or(self.plmn), ..self }
    }

    /// What a handset knows after a few seconds.
    pub fn early_fix(self) -> Self {
        Self { offset: 0.002, radius: 150.0, ..self }
    }

    /// What a handset knows once it has heard the satellites.
    pub fn final_fix(self) -> Self {
        Self { offset: 0.003, radius: 10.0, ..self }
    }

    /// The same centre with a radius this many times as long.
    pub fn scaled(self, factor: f64) -> Self {
        Self { radius: self.radius * factor, ..self }
    }

    pub fn sai(self) -> Sai {
        Sai::new(self.plmn, 0x1001, self.area as u16)
    }

    pub fn ecgi(self) -> Ecgi {
        Ecgi::new(self.plmn, self.area << 8 | 1).expect("the grid has fewer than 2²⁰ areas")
    }

    /// The estimate in the octets of TS 23.032.
    pub fn octets(self) -> Octets {
        let encode = || -> Result<_, gad::Error> {
            let north = f64::from(self.area / GRID) * AREA_DEGREES + self.offset;
            let east = f64::from(self.area % GRID) * AREA_DEGREES;
            let centre = Point::new(self.corner[0] + north, self.corner[1] + east)?;
            Position::circle(centre, self.radius)?.to_octets()
        };
        encode().expect("the grid keeps clear of the poles and the date line")
    }

    pub fn position(self) -> Position {
        self.octets().into()
    }
}
