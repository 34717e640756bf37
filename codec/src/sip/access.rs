//! P-Access-Network-Info (RFC 7315) and the cell identities in it.

use std::fmt;

use super::{Parameterized, Params, scan};
use crate::identity::{Cgi, Ecgi, Ncgi, Plmn, Sai};

const CGI: &str = "cgi-3gpp";
const SAI: &str = "utran-sai-3gpp";
const CELL_ID: &str = "utran-cell-id-3gpp";

/// The hex digits of the network identifier that follows the cell of a non-public NR network.
const NID_DIGITS: usize = 11;

/// One item of P-Access-Network-Info.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AccessNetwork<'a> {
    /// The access type or class, such as `3GPP-E-UTRAN-FDD`.
    pub access: &'a str,
    /// Its parameters.
    pub params: Params<'a>,
}

impl<'a> AccessNetwork<'a> {
    /// Reads one item of the header.
    pub fn parse(text: &'a str) -> Self {
        let Parameterized { value, params } = Parameterized::parse(text);
        Self { access: value, params }
    }

    /// Whether the network added it, and not the handset.
    pub fn is_network_provided(self) -> bool {
        self.params.has("network-provided")
    }

    /// The first cell or service area that it names.
    pub fn cell(self) -> Option<Cell> {
        self.cells().next()
    }

    /// Every cell and service area that it names in a known layout.
    pub fn cells(self) -> impl Iterator<Item = Cell> {
        self.cell_params().filter_map(|(_, cell)| cell)
    }

    /// The value of each parameter that should name a cell, with that cell if it does.
    pub(super) fn cell_params(self) -> impl Iterator<Item = (&'a str, Option<Cell>)> {
        self.params.iter().filter_map(move |param| {
            let value = param.value().unwrap_or(param.name());
            let is = |name: &str| param.name().eq_ignore_ascii_case(name);
            let cell = if is(CELL_ID) {
                self.cell_reader()?(value)
            } else if is(CGI) {
                value.parse().ok().map(Cell::Geran)
            } else if is(SAI) {
                value.parse().ok().map(Cell::ServiceArea)
            } else {
                return None;
            };
            Some((value, cell))
        })
    }

    /// UTRAN and E-UTRAN identities are equally long, so only the access type tells them apart.
    fn cell_reader(self) -> Option<fn(&str) -> Option<Cell>> {
        let radio = scan::strip_prefix(self.access, "3GPP-")?;
        let is = |prefix| scan::strip_prefix(radio, prefix).is_some();
        if is("E-UTRAN") {
            Some(Cell::eutran)
        } else if is("NR") {
            Some(Cell::nr)
        } else if is("UTRAN") || is("HSPA") {
            Some(Cell::utran)
        } else {
            None
        }
    }
}

/// A cell or service area as P-Access-Network-Info gives it. It is shown as that parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Cell {
    /// A GERAN cell.
    Geran(Cgi),
    /// A UTRAN service area.
    ServiceArea(Sai),
    /// A UTRAN cell.
    Utran {
        /// The network.
        plmn: Plmn,
        /// The location area code.
        lac: u16,
        /// The 28-bit cell identity.
        cell: u32,
    },
    /// An E-UTRAN cell of the EPC.
    Eutran {
        /// The tracking area code.
        tac: u16,
        /// The cell.
        ecgi: Ecgi,
    },
    /// An E-UTRAN cell of the 5G core.
    Eutran5gc {
        /// The 24-bit tracking area code.
        tac: u32,
        /// The cell.
        ecgi: Ecgi,
    },
    /// An NR cell.
    Nr {
        /// The 24-bit tracking area code.
        tac: u32,
        /// The cell.
        ncgi: Ncgi,
    },
}

impl Cell {
    fn utran(text: &str) -> Option<Self> {
        let (plmn, [lac, cell]) = Plmn::with_fields(text, [4, 7])?;
        Some(Self::Utran { plmn, lac: lac as u16, cell: cell as u32 })
    }

    fn eutran(text: &str) -> Option<Self> {
        if let Some((plmn, [tac, eci])) = Plmn::with_fields(text, [4, 7]) {
            return Some(Self::Eutran { tac: tac as u16, ecgi: Ecgi::new(plmn, eci as u32).ok()? });
        }
        let (plmn, [tac, eci]) = Plmn::with_fields(text, [6, 7])?;
        Some(Self::Eutran5gc { tac: tac as u32, ecgi: Ecgi::new(plmn, eci as u32).ok()? })
    }

    fn nr(text: &str) -> Option<Self> {
        let (plmn, [tac, nci, _]) = Plmn::with_fields(text, [6, 9, 0])
            .or_else(|| Plmn::with_fields(text, [6, 9, NID_DIGITS]))?;
        Some(Self::Nr { tac: tac as u32, ncgi: Ncgi::new(plmn, nci).ok()? })
    }

    /// The network.
    pub fn plmn(self) -> Plmn {
        match self {
            Self::Geran(cgi) => cgi.plmn(),
            Self::ServiceArea(sai) => sai.plmn(),
            Self::Utran { plmn, .. } => plmn,
            Self::Eutran { ecgi, .. } | Self::Eutran5gc { ecgi, .. } => ecgi.plmn(),
            Self::Nr { ncgi, .. } => ncgi.plmn(),
        }
    }

    /// The identity of an E-UTRAN cell, of either core.
    pub fn ecgi(self) -> Option<Ecgi> {
        match self {
            Self::Eutran { ecgi, .. } | Self::Eutran5gc { ecgi, .. } => Some(ecgi),
            _ => None,
        }
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match self {
            Self::Geran(_) => CGI,
            Self::ServiceArea(_) => SAI,
            _ => CELL_ID,
        };
        let plmn = self.plmn();
        write!(f, "{name}={}{}", plmn.mcc(), plmn.mnc())?;
        match *self {
            Self::Geran(cgi) => write!(f, "{:04X}{:04X}", cgi.lac(), cgi.ci()),
            Self::ServiceArea(sai) => write!(f, "{:04X}{:04X}", sai.lac(), sai.sac()),
            Self::Utran { lac, cell, .. } => write!(f, "{lac:04X}{cell:07X}"),
            Self::Eutran { tac, ecgi } => write!(f, "{tac:04X}{:07X}", ecgi.eci()),
            Self::Eutran5gc { tac, ecgi } => write!(f, "{tac:06X}{:07X}", ecgi.eci()),
            Self::Nr { tac, ncgi } => write!(f, "{tac:06X}{:09X}", ncgi.nci()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_layout_reads_with_both_lengths_of_mnc() {
        for mnc in ["01", "410"] {
            let plmn = Plmn::new("310", mnc).unwrap();
            let ecgi = Ecgi::new(plmn, 0x0019B01).unwrap();
            let ncgi = Ncgi::new(plmn, 0x00066C000).unwrap();
            for (access, name, tail, cell) in [
                ("GERAN", CGI, "1001028D", Cell::Geran(Cgi::new(plmn, 0x1001, 0x28D))),
                ("UTRAN-FDD", SAI, "1001028D", Cell::ServiceArea(Sai::new(plmn, 0x1001, 0x28D))),
                ("UTRAN-TDD", CELL_ID, "00070019B01", Cell::Utran { plmn, lac: 7, cell: 0x19B01 }),
                ("E-UTRAN-FDD", CELL_ID, "00070019B01", Cell::Eutran { tac: 7, ecgi }),
                ("E-UTRAN", CELL_ID, "0000070019B01", Cell::Eutran5gc { tac: 7, ecgi }),
                ("NR-TDD", CELL_ID, "00000700066C000", Cell::Nr { tac: 7, ncgi }),
            ] {
                let text = format!("3GPP-{access} ; {name}=\"310{mnc}{}\"", tail.to_lowercase());
                assert_eq!(AccessNetwork::parse(&text).cell(), Some(cell), "{text}");
                assert_eq!(cell.to_string(), format!("{name}=310{mnc}{tail}"));
            }
        }
    }
}
