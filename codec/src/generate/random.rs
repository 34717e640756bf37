//! Seeded choices, and the identities and places that messages are made of.

use std::ops::RangeInclusive;

use arbitrary::Unstructured;

use crate::asn1::Type;
use crate::asn1::jer::arbitrary::Guide;
use crate::asn1::schema::Member;
use crate::gad::{Kind, Point, Polygon, Position, Shape, Velocity};
use crate::identity::{E164, Imei, Imsi, Plmn, Sai};

/// Enough to steer a message of a few thousand octets. When it runs out, nothing optional follows.
const ENTROPY: usize = 4096;
const VALID: &str = "its parts are drawn from their ranges";

/// LPP's external PDU 1 is OMA's LPPe, as which a target would decode the random body.
fn number(member: &Member, drawn: i64) -> i64 {
    if member.name == "ePDU-ID" { drawn.max(2) } else { drawn }
}

pub(super) struct Random {
    source: fastrand::Rng,
    subscriber: Option<Imsi>,
}

impl Random {
    pub fn new(seed: u64, index: u64, subscriber: Option<Imsi>) -> Self {
        // Mixed twice, so that neighbouring seeds and indices share no numbers.
        let mixed = |seed| fastrand::Rng::with_seed(seed).u64(..);
        Self { source: fastrand::Rng::with_seed(mixed(mixed(seed) ^ index)), subscriber }
    }

    pub fn within(&mut self, range: RangeInclusive<u32>) -> u32 {
        self.source.u32(range)
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.source.u32(..count as u32) as usize
    }

    pub fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == 0
    }

    pub fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())]
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        (1..items.len()).rev().for_each(|last| items.swap(last, self.below(last + 1)));
    }

    pub fn octet(&mut self) -> u8 {
        self.source.u8(..)
    }

    pub fn octets(&mut self, len: usize) -> Vec<u8> {
        let mut octets = Vec::with_capacity(len + 8);
        while octets.len() < len {
            octets.extend(self.source.u64(..).to_le_bytes());
        }
        octets.truncate(len);
        octets
    }

    /// Letters and digits.
    pub fn word(&mut self, len: usize) -> String {
        (0..len).map(|_| self.source.alphanumeric()).collect()
    }

    fn digits(&mut self, prefix: &str, len: usize) -> String {
        prefix.chars().chain(std::iter::repeat_with(|| self.source.digit(10))).take(len).collect()
    }

    /// The encoding of a random value. `octets` fills the strings that have a structure.
    pub fn value(
        &mut self,
        of: &'static Type,
        route: &[&'static Member],
        breadth: RangeInclusive<u32>,
        octets: fn(&mut Self, &str) -> Option<Vec<u8>>,
    ) -> Vec<u8> {
        let (entropy, breadth) = (self.octets(ENTROPY), self.within(breadth) as usize);
        let guide = Guide { route, breadth, octets: &mut |name| octets(self, name), number };
        let value =
            of.guided(&mut Unstructured::new(&entropy), guide).expect("any input gives one");
        of.encode_from_jer(&value).expect("it keeps to its constraints")
    }

    /// A network of the ranges that are kept for tests.
    pub fn plmn(&mut self) -> Plmn {
        self.pick(&["001-01", "001-001", "999-99", "999-123"]).parse().expect(VALID)
    }

    pub fn service_area(&mut self) -> Sai {
        // The location area codes 0 and FFFE are reserved.
        Sai::new(self.plmn(), self.within(1..=0xFFFD) as u16, self.within(0..=0xFFFF) as u16)
    }

    pub fn imsi(&mut self) -> Imsi {
        let plmn = self.plmn();
        let drawn = self.digits(&[plmn.mcc(), plmn.mnc()].concat(), 15).parse().expect(VALID);
        self.subscriber.unwrap_or(drawn)
    }

    pub fn imei(&mut self) -> Imei {
        self.digits("0044", 14).parse().expect(VALID)
    }

    /// A number under the country code 999, which no country has.
    pub fn number(&mut self) -> E164 {
        let len = 10 + self.below(6);
        self.digits("999", len).parse().expect(VALID)
    }

    pub fn velocity(&mut self) -> Velocity {
        let (bearing, speed) = (self.within(0..=359) as u16, self.within(0..=300) as u16);
        let mut velocity = Velocity::new(bearing, speed).expect(VALID);
        if self.one_in(2) {
            velocity = velocity.with_vertical(self.one_in(2), self.octet());
        }
        if self.one_in(2) { velocity.with_uncertainty(self.octet()) } else { velocity }
    }

    fn real(&mut self, least: f64, most: f64) -> f64 {
        least + (most - least) * self.source.f64()
    }

    /// A place where people live, as one of these types of shape and of a size that nodes report.
    pub fn position(&mut self, kinds: &[Kind]) -> Position {
        let kind = self.pick(kinds);
        let (north, east) = (self.real(-55.0, 70.0), self.real(-179.0, 179.0));
        let centre = Point::new(north, east).expect(VALID);
        let metres = self.real(1.0, if kind.is_high_accuracy() { 40.0 } else { 2000.0 });
        let shape = match kind {
            Kind::Polygon => Shape::Polygon(self.polygon(centre)),
            Kind::Arc => Shape::Arc {
                centre,
                inner_radius: metres,
                outer_radius: metres + self.real(50.0, 550.0),
                start_angle: self.real(0.0, 359.0),
                opening_angle: self.real(10.0, 360.0),
            },
            _ => Shape::Ellipse {
                centre,
                semi_major: metres,
                semi_minor: self.real(0.5, metres),
                orientation: self.real(0.0, 179.0),
            },
        };
        let (altitude, margin) = (self.real(-50.0, 3000.0), self.real(1.0, 40.0));
        let whole = Position::new(shape)
            .and_then(|own| own.with_altitude(altitude, Some(margin)))
            .and_then(|own| own.with_confidence(self.pick(&[39, 68, 90, 95])));
        whole.and_then(|own| own.to_octets_as(kind)).expect(VALID).into()
    }

    /// Clockwise, as TS 23.032 has it, through some of the points of a star around `centre`.
    fn polygon(&mut self, centre: Point) -> Polygon {
        const STAR: [(f64, f64); 8] =
            [(3., 0.), (2., 2.), (0., 3.), (-2., 2.), (-3., 0.), (-2., -2.), (0., -3.), (2., -2.)];
        let (degrees, step) = (self.real(0.001, 0.005), 1 + self.below(3));
        let vertex = |&(north, east): &(f64, f64)| {
            Point::new(centre.latitude() + north * degrees, centre.longitude() + east * degrees)
        };
        let vertices = STAR.iter().step_by(step).map(vertex).collect::<Result<_, _>>();
        vertices.and_then(Polygon::new).expect(VALID)
    }
}
