//! The three layouts of a table of quotes: plain, yfinance's, and the CBOE's with calls and puts side by side.

use super::{
    Quotes,
    listed::{Expiry, Listed, Quoted},
    mixtures,
    parity::median,
    sheet::{Sheet, Typed},
    titles::Titles,
};
use crate::functional::OptionType;
use jiff::civil::Date;
use levymc_table::{Holds, quoted};

const EXPIRY: &str = "maturity expiration expirationdate expiry expirydate maturitydate";
const OPTION: &str = "option optiontype type callput putcall right";
const PRICE: &str = "price mid midprice premium";
const VOLATILITY: &str = "volatility impliedvolatility impliedvol vol iv";
const SPOT: &str = "spot underlyingprice";
const RATES: [&str; 2] = ["rate interestrate riskfreerate", "dividend dividendyield"];
const TODAY: &str = "today quotedate";
/// A volatility above this is a percentage. So is one above 1, in a column whose median is above the next.
const PERCENTAGE: f64 = 5.0;
const PERCENTAGE_MEDIAN: f64 = 2.5;

/// The columns of the options on one side of a row.
#[derive(Clone, Copy)]
struct Side {
    option: Option<OptionType>,
    symbol: Option<usize>,
    bid: Option<usize>,
    ask: Option<usize>,
}

/// What an exchange's symbol such as `SPXW260202C02800000` says.
struct Symbol<'a> {
    series: &'a str,
    expiry: Date,
    option: OptionType,
}

impl<'a> Symbol<'a> {
    fn read(text: &'a str) -> Option<Self> {
        let (series, rest) = text.split_at_checked(text.len().checked_sub(15)?)?;
        let expiry = format!("20{}", rest.get(..6)?).parse().ok()?;
        Some(Self { series, expiry, option: option_named(rest.get(6..7)?)? })
    }
}

fn option_named(text: &str) -> Option<OptionType> {
    match text.to_lowercase().trim_end_matches('s') {
        "call" | "c" => Some(OptionType::Call),
        "put" | "p" => Some(OptionType::Put),
        _ => None,
    }
}

/// An error is the words that follow the name of the file.
pub(super) fn read(mut sheet: Sheet, titles: &mut Titles) -> Result<Quotes, String> {
    let sides = sides(&sheet)?;
    let is_raw = sides[0].symbol.is_some();
    let [strike, expiry, option, spot, today, last_trade] =
        ["strike", EXPIRY, OPTION, SPOT, TODAY, "lasttradedate"].map(|names| sheet.column(names));
    // A chain's last prices and volatilities are often stale, or mere placeholders.
    let [price, volatility] = [PRICE, VOLATILITY].map(|names| sheet.column(names).filter(|_| !is_raw));
    let has_values = price.or(volatility).or(sides[0].bid.and(sides[0].ask)).is_some();
    for (is_there, wanted) in [
        (strike.is_some(), "`strike`"),
        (expiry.is_some() || is_raw, "`maturity`"),
        (has_values, if is_raw { "`bid` and `ask`" } else { "`price`, `bid` and `ask`, or `volatility`" }),
    ] {
        if !is_there {
            return Err(format!(
                "the table needs the column {wanted}; its columns are {}",
                sheet.names.join(", ")
            ));
        }
    }
    for column in sides.iter().map(|side| side.symbol).chain([strike, option]) {
        sheet.check(column)?;
    }
    sheet.restate_in_utc(last_trade.filter(|_| is_raw));
    if sheet.rows.is_empty() {
        return Err("the table has no quotes".into());
    }
    sheet.observe(
        [strike, price, volatility, spot]
            .into_iter()
            .chain(sides.iter().flat_map(|side| [side.bid, side.ask])),
        Holds::Number,
    );
    let [rate, dividend] = RATES.map(|names| sheet.column(names));
    sheet.observe([rate, dividend], Holds::Number);
    sheet.observe([expiry, today], Holds::Time);

    let (strikes, expiries, prices) = (sheet.numbers(strike)?, sheet.times(expiry)?, sheet.numbers(price)?);
    let (volatilities, mut warnings) = fractions(sheet.shares(volatility)?);
    let (rates, dividends) = (sheet.shares(rate)?, sheet.shares(dividend)?);
    if !is_raw {
        let known = [strike, expiry, option, price, volatility, sides[0].bid, sides[0].ask];
        warnings.extend(unused(&sheet, &[&known[..], &[spot, today, last_trade, rate, dividend]].concat()));
    }
    let mut listed = Vec::new();
    for side in sides {
        let (bids, asks) = (sheet.numbers(side.bid)?, sheet.numbers(side.ask)?);
        for (index, row) in sheet.rows.iter().enumerate() {
            let (symbol, missing) = (row.text(side.symbol).and_then(Symbol::read), |column| {
                sheet.about(index, column, "the value is missing")
            });
            let named = row.text(option).map(|text| {
                option_named(text).ok_or_else(|| sheet.about(index, option, "must be call or put"))
            });
            let quoted = match (prices[index], bids[index], asks[index], volatilities[index]) {
                (_, bid, ask, _) if is_raw => {
                    Quoted::Market { bid: bid.unwrap_or(f64::NAN), ask: ask.unwrap_or(f64::NAN) }
                }
                (Some(price), ..) => Quoted::Price(price),
                (_, Some(bid), Some(ask), _) => Quoted::Market { bid, ask },
                (.., Some(volatility)) => Quoted::Volatility(volatility),
                (_, Some(_), ..) => return Err(missing(side.ask)),
                _ => return Err(missing(price.or(volatility).or(side.bid))),
            };
            let expires = expiries[index].or(symbol.as_ref().map(|symbol| Expiry::On(symbol.expiry)));
            listed.push(Listed {
                place: row.place.clone(),
                expiry: expires.ok_or_else(|| match expiry {
                    None => sheet.about(index, side.symbol, "must be a symbol such as SPXW260202C02800000"),
                    column => missing(column),
                })?,
                strike: strikes[index].ok_or_else(|| missing(strike))?,
                option: side.option.or(named.transpose()?).or(symbol.as_ref().map(|symbol| symbol.option)),
                quoted,
                series: symbol.map_or("", |symbol| symbol.series).into(),
                rate: rates[index].map(|typed| typed.number),
                dividend: dividends[index].map(|typed| typed.number),
            });
        }
    }
    let (spots, days) =
        (Vec::from_iter(sheet.numbers(spot)?.into_iter().flatten()), dates(sheet.times(today)?));
    warnings.extend(
        [
            mixtures::of_roots(&listed).or_else(|| mixtures::of_series(&listed)),
            mixtures::of_spots(&spots),
            mixtures::of_days(&days),
        ]
        .into_iter()
        .flatten(),
    );
    let spot = spots.first().copied().or_else(|| titles.spot());
    let today = days.into_iter().max().or_else(|| titles.today());
    // Most tables can do without this column, so a bad cell in it is no reason to refuse them.
    sheet.observe([last_trade], Holds::Time);
    let (last_trade, lack_of_today) = match sheet.times(last_trade) {
        Ok(times) => (dates(times).into_iter().max(), titles.lack_of_today()),
        Err(cause) => (None, Some(cause)),
    };
    warnings.append(&mut titles.warnings);
    warnings.append(&mut sheet.notation.warnings);
    Ok(Quotes { listed, is_raw, spot, today, last_trade, lack_of_today, warnings })
}

fn sides(sheet: &Sheet) -> Result<Vec<Side>, String> {
    let (Some(calls), Some(puts)) = (sheet.column("calls"), sheet.column("puts")) else {
        let [symbol, bid, ask] = ["contractsymbol", "bid", "ask offer"].map(|names| sheet.column(names));
        return match sheet.columns("bid").count() {
            0 | 1 => Ok(vec![Side { option: None, symbol, bid, ask }]),
            _ => Err("two columns are named `bid`; calls and puts side by side need the columns `Calls` and `Puts` before them".into()),
        };
    };
    // pandas renames the second of two columns.
    let after = |symbol: usize, names| sheet.columns(names).filter(|&column| column > symbol).min();
    let side = |(option, symbol)| Side {
        option: Some(option),
        symbol: Some(symbol),
        bid: after(symbol, "bid bid1"),
        ask: after(symbol, "ask ask1"),
    };
    Ok([(OptionType::Call, calls), (OptionType::Put, puts)].map(side).into())
}

/// With a warning if any was taken for a percentage.
fn fractions(typed: Vec<Option<Typed>>) -> (Vec<Option<f64>>, Vec<String>) {
    let bare = typed.iter().flatten().filter(|typed| !typed.has_percent_sign).map(|typed| typed.number);
    let least_percentage = if median(bare.clone()) > PERCENTAGE_MEDIAN { 1.0 } else { PERCENTAGE };
    let warning = bare.clone().find(|&number| number > least_percentage).map(|number| {
        format!("the volatility {number}, and any other above {least_percentage}, was read as a percentage")
    });
    let fraction = |Typed { number, has_percent_sign }| {
        if !has_percent_sign && number > least_percentage { number / 100.0 } else { number }
    };
    (typed.iter().map(|typed| typed.map(fraction)).collect(), warning.into_iter().collect())
}

/// A plain table's other columns may well be meant for the fit, as a `forward` or a `weight` would be.
fn unused(sheet: &Sheet, known: &[Option<usize>]) -> Option<String> {
    let is_unused = |(column, name): &(usize, &String)| !name.is_empty() && !known.contains(&Some(*column));
    let names =
        Vec::from_iter(sheet.names.iter().enumerate().filter(is_unused).map(|(_, name)| quoted(name)));
    (!names.is_empty()).then(|| {
        format!(
            "these columns are not used: {}; the market's are spot, today, rate and dividend",
            names.join(", ")
        )
    })
}

fn dates(times: Vec<Option<Expiry>>) -> Vec<Date> {
    times
        .into_iter()
        .filter_map(|time| if let Some(Expiry::On(date)) = time { Some(date) } else { None })
        .collect()
}
