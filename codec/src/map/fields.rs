//! The identities and positions of the location operations, in their own types.
//!
//! A getter gives `Ok(None)` for a field that is absent, and an error for one that is malformed.

use super::*;
use crate::asn1::Bits;
use crate::gad::{self, Kind, Position, Velocity};
use crate::identity::{self, Cgi, E164, Imei, Imsi, Sai};

use CellGlobalIdOrServiceAreaIdOrLai::CellGlobalIdOrServiceAreaIdFixedLength as CellOrArea;

type Identity<T> = Result<Option<T>, identity::Error>;

fn read<T, E>(field: Option<Octets<'_>>, from: fn(&[u8]) -> Result<T, E>) -> Result<Option<T>, E> {
    // Room for any legal value, so that only one that is too long allocates.
    let mut room = [0; 96];
    let read =
        |octets: Octets<'_>| octets.copy_to(&mut room).map_or_else(|| from(&octets.to_cow()), from);
    field.map(read).transpose()
}

macro_rules! subscriber_fields {
    ($($name:ident),*) => {$(
        impl $name<'_> {
            /// The subscriber's IMSI.
            pub fn imsi(&self) -> Identity<Imsi> {
                read(self.imsi, Imsi::from_tbcd)
            }

            /// The subscriber's number.
            pub fn msisdn(&self) -> Identity<E164> {
                read(self.msisdn, E164::from_address_string)
            }

            /// The handset's identity.
            pub fn imei(&self) -> Identity<Imei> {
                self.imei.map(|octets| Imei::from_tbcd(&octets)).transpose()
            }

            /// Sets `imsi`.
            pub fn set_imsi(&mut self, imsi: Imsi) -> &mut Self {
                self.imsi = Some(imsi.into());
                self
            }

            /// Sets `msisdn`, as an international number.
            pub fn set_msisdn(&mut self, msisdn: E164) -> &mut Self {
                self.msisdn = Some(msisdn.into());
                self
            }

            /// Sets `imei`.
            pub fn set_imei(&mut self, imei: Imei) -> &mut Self {
                self.imei = Some(imei.to_tbcd());
                self
            }
        }
    )*};
}

subscriber_fields!(ProvideSubscriberLocationArg, SubscriberLocationReportArg);

/// What stands in `locationEstimate` beside a shape that it cannot hold (TS 29.002 13A.2.3).
pub(crate) const PLACEHOLDER: Octets<'static> = Octets::new(&[0]);

macro_rules! place_fields {
    ($($name:ident),*) => {$(
        impl<'a> $name<'a> {
            /// The location estimate, or the additional one where that has the shape.
            pub fn position(&self) -> Result<Option<Position>, gad::Error> {
                match (Option::<Octets<'_>>::from(self.location_estimate), self.add_location_estimate) {
                    (Some(main), additional) if main.len() > 1 || additional.is_none() => {
                        read(Some(main), Position::from_ext_geographical_information)
                    }
                    (_, additional) => read(additional, Position::from_octets),
                }
            }

            /// Puts a shape, from [`Position::to_octets`], into the estimate that can hold it.
            pub fn set_position(&mut self, shape: &'a gad::Octets) -> &mut Self {
                let fits = shape.kind().is_ext_geographical_information();
                let main = if fits { shape.into() } else { PLACEHOLDER };
                self.location_estimate = main.into();
                self.add_location_estimate = (!fits).then(|| shape.into());
                self
            }

            /// The velocity estimate.
            pub fn velocity(&self) -> Result<Option<Velocity>, gad::Error> {
                read(self.velocity_estimate, Velocity::from_octets)
            }

            /// `cellIdOrSai`, if `sai-Present` says that it is a service area.
            pub fn service_area(&self) -> Identity<Sai> {
                let octets = cell_or_area(self.cell_id_or_sai).filter(|_| self.sai_present);
                octets.map(|octets| Sai::from_octets(&octets)).transpose()
            }

            /// `cellIdOrSai`, if it is a cell.
            pub fn cell(&self) -> Identity<Cgi> {
                let octets = cell_or_area(self.cell_id_or_sai).filter(|_| !self.sai_present);
                octets.map(|octets| Cgi::from_octets(&octets)).transpose()
            }

            /// Sets `cellIdOrSai` and `sai-Present`.
            pub fn set_service_area(&mut self, area: Sai) -> &mut Self {
                (self.cell_id_or_sai, self.sai_present) = (Some(CellOrArea(area.to_octets())), true);
                self
            }

            /// Sets `cellIdOrSai`, and clears `sai-Present`.
            pub fn set_cell(&mut self, cell: Cgi) -> &mut Self {
                (self.cell_id_or_sai, self.sai_present) = (Some(CellOrArea(cell.to_octets())), false);
                self
            }
        }
    )*};
}

place_fields!(ProvideSubscriberLocationRes, SubscriberLocationReportArg);

fn cell_or_area(field: Option<CellGlobalIdOrServiceAreaIdOrLai>) -> Option<[u8; 7]> {
    if let CellOrArea(octets) = field? { Some(octets) } else { None }
}

impl<'a> ProvideSubscriberLocationRes<'a> {
    /// A result with this shape, from [`Position::to_octets`].
    pub fn at(shape: &'a gad::Octets) -> Self {
        *Self::default().set_position(shape)
    }
}

impl ProvideSubscriberLocationArg<'_> {
    /// The types of shape that the GMLC takes, if `supportedGADShapes` says.
    pub fn supported_shapes(&self) -> Option<Vec<Kind>> {
        use Kind::*;
        const BY_BIT: [Kind; 7] =
            [Point, Circle, Ellipse, Polygon, PointWithAltitude, Ellipsoid, Arc];
        let bitmap = self.supported_gad_shapes.as_ref().map(Bits::to_cow)?;
        Some(bitmap.iter_ones().filter_map(|bit| BY_BIT.get(bit).copied()).collect())
    }
}

impl SubscriberIdentity<'_> {
    /// The IMSI, if it is one.
    pub fn imsi(&self) -> Identity<Imsi> {
        let Self::Imsi(octets) = *self else { return Ok(None) };
        read(Some(octets), Imsi::from_tbcd)
    }

    /// The number, if it is one.
    pub fn msisdn(&self) -> Identity<E164> {
        let Self::Msisdn(octets) = *self else { return Ok(None) };
        read(Some(octets), E164::from_address_string)
    }
}

impl From<Imsi> for SubscriberIdentity<'_> {
    fn from(imsi: Imsi) -> Self {
        Self::Imsi(imsi.into())
    }
}

impl From<E164> for SubscriberIdentity<'_> {
    fn from(msisdn: E164) -> Self {
        Self::Msisdn(msisdn.into())
    }
}

/// Any `ISDN-AddressString`, such as `mlc_number`, `network_node_number` or `na_esrk`.
impl TryFrom<Octets<'_>> for E164 {
    type Error = identity::Error;

    fn try_from(address: Octets<'_>) -> Result<Self, identity::Error> {
        Self::from_address_string(&address.to_cow())
    }
}
