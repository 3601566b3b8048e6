"""Files as people keep them: the right reading, a question that offers it, or a named cell.

In the cases, `|` ends a line.
"""

# A case is clearest on one line.
# ruff: noqa: E501

import datetime

import pytest
from reading import answers, read, units, units_of

import jweibull as jw

THREE, MIXED = "150 420 610", "150 420 800+"
FOUR = "150 420 610 930"


def file(text):
    return text.replace("|", "\n") + "\n"


def cases(table):
    rows = [(*case, {})[:3] for case in table.values()]
    return pytest.mark.parametrize(("text", "expected", "given"), rows, ids=list(table))


PLAIN = {
    # Rows that are no units.
    "statistics": ("No,Load (kN)|1,41|2,47|3,52|Average,46.7|St. dev.,5.5|Min,41|Max,52|n,3", "41 47 52"),
    "a total beside a count": ("Hours,Qty,Status|150,2,F|800,5,S|Total,7,", "2*150 5*800+"),
    "a total in a later column": ("Lot,Unit,Hours|x,A,150|x,B,420|x,C,610|,Total,1180", THREE),
    "subtotals": ("Unit,Hours|A1,150|A2,420|Subtotal,570|B1,610|B2,930|Subtotal,1540|Total,2110", FOUR),
    "a mean in an unknown language": ("Nro;Tunnit|1;150,5|2;420,5|3;610,5|Keskiarvo;393,8|Hajonta;231,2", "150.5 420.5 610.5"),
    "a German total": ("Probe;Stunden|A;150|B;420|C;610|Summe;1180", THREE),
    "an earlier fit": ("Unit,Hours|P1,150|P2,420|P3,610||Shape,2.1|Scale,444|B10 life,152", THREE),
    "a mean at the top": ("Unit,Hours|Mean,393.3|A,150|B,420|C,610", THREE),
    "a total of flags": ("Unit,Hours,Failed|1,150,1|2,420,1|3,800,0|Total,1370,2", MIXED),
    "the header again": ("Hours,Status|150,F|420,F|Hours,Status|800,S", MIXED),
    "notes": ("Hours,Status|150,F|420,F|800,S||Note: rig 2, bay 4, nights|F = failed, S = suspended", MIXED),
    "a source": ("Hours|150|420|610|Source: the 2019 report", THREE),
    "aligned, with a note": ("Hours Status|150 F|420 F|800 S||Taken from the second rig", MIXED),
    "aligned, with statistics": ("No       Hours|1          150|2          420|3          610|Std Dev  231.2", THREE),
    "facts above": ("Operator,Kim|Temperature,40|Date,2023-04-18||Unit,Hours|A,150|B,420|C,610", THREE),
    "a title that names time": ("Time to failure of the pumps|Hours|150|420|610", THREE),
    "a title with a comma": ("Time to failure, rig 4||9,1|29,4|84|32,8+", "9.1 29.4 84 32.8+"),
    "a short title": ("Pump test|Hours|150|420|610", THREE),
    "units under the names": ("Life,Status|[h],[-]|150,F|420,F|800,S", MIXED),
    "Minitab's two headers": ("C1\tC2-T|Hours\tCensor|150\tF|420\tF|800\tC", MIXED),
    "a count of the units": ("Unit,Hours|A,150|B,420|C,610|N,3", THREE),
    "a summary beside the table": ("Hours,Status,,,|150,F,,Mean,457|420,F,,Count,3|800,S,,,", MIXED),
    "dashes for units": ("Hours,Status|-,-|150,F|420,F|800,S", MIXED),
    "prose above a rule": ("Rig 4, 12 units|Skip 3 rows to load it|Hours   Status|--------------|150     F|420     F|800     S", MIXED),
    "names on two lines above a rule": ("Rig 4||Time to    Status|failure|-----------------|150        F|420        F|800        S", MIXED),
    "units under one name": ("Specimen,Life|,cycles|1,150|2,420|3,610", THREE),
    "a remark of two lines": ('Hours,Status,Remark|150,F,"leak|at the|seal"|420,F,|800,S,', MIXED),
    "spaces above tabs": ("Lower Upper  Count|0\t150\t2|150\t420\t3", "2*0..150 3*150..420"),
    # Rows that only look so.
    "units named by letters": ("Unit,Hours|L,150|M,420|N,610|O,930", FOUR),
    "units named in Greek": ("Rig,Hours|Alpha,150|Beta,420|Gamma,610|Eta,930|Zeta,77", FOUR + " 77"),
    "a no at the longest time": ("Hours,Failed,Note|150,Y,a|420,Y,b|420,N,", "150 420 420+"),
    "a total loss": ("Hours,Status,Damage|150,F,Dent|420,F,Crack|610,F,Total loss", THREE),
    "an average rating": ("Rating,Hours,Status|Average,150,F|Good,420,F|Average,800,S", MIXED),
    "a sum by chance": ("Hours,Status|100,F|200,F|300,F|600,S", "100 200 300 600+"),
    "a mean by chance": ("Unit,Hours|1,100|2,300|3,500|4,300|5,100", "2*100 2*300 500"),
    "an empty row": ("Hours|150|420||610|930", FOUR),
    # Columns of no account.
    "stresses and lots": ("Hours,Status,Temp,Lot,Cost|150,F,85,7,120|420,F,60,7,95|800,S,40,9,30", MIXED),
    "row numbers": ("#,Hours,Status|1,150,F|2,420,F|3,800,S", MIXED),
    "pandas's index": (",x|0,150|1,420|2,610", THREE),
    "names of units": ("Pumpe,Stunden|P-1,150|P-2,420|P-3,610", THREE),
    "a constant": ("Hours,Site|150,Leeds|420,Leeds|610,Leeds", THREE),
    "the day of each test": ("Date,Strength (MPa)|2023-01-05,150|2023-01-06,420|2023-01-09,610", THREE),
    "ranks": ("Hours,Median rank|150,0.159|420,0.386|610,0.614|930,0.841", FOUR),
    "lives under 1": ("No,Years|1,0.15|2,0.42|3,0.61|4,0.93", "0.15 0.42 0.61 0.93"),
    "hours beside dates": ("Installed,Removed,Hours|2020-01-01,2020-03-01,150|2020-01-01,2020-09-01,420|2020-02-01,2021-01-01,610", THREE),
    "comments": ("Hours,Status,Comment|150,F,leak at seal|420,F,|800,S,still running", MIXED),
    "two statuses that agree": ("Hours,Failed,Status|150,1,F|420,1,F|800,0,S", MIXED),
    "a status and a mode": ("Hours,Failure mode,Status|150,Seal,F|420,Shaft,F|800,,S", MIXED),
    "numbered failures": ("Failure no,Hours|1,150|2,420|3,610", THREE),
    "a length": ("Strength,Length (mm)|150,10|420,10|610,25", THREE),
    "a failure load": ("Specimen,Failure load (kN)|1,150|2,420|3,610", THREE),
    "results": ("Sample,Result|1,150|2,420|3,610", THREE),
    "a score called an outcome": ("Hours,Failed,Final outcome|150,1,1|420,1,2|800,0,3", MIXED),
    "close numbers, which are no counts": ("Hours,Status,Kcal|420,F,1210|150,F,1250|800,S,1190|610,F,1230", THREE + " 800+"),
    "units at risk that add up": ("Hours,At risk,Failed,Censored|150,5,2,1|420,2,1,1", "2*150 150+ 420 420+"),
    # Statuses.
    "German": ("Laufzeit;Zustand|150;ausgefallen|420;Ausfall|800;läuft", MIXED),
    "French": ("Durée;État|150;panne|420;panne|800;censuré", MIXED),
    "Spanish truths": ("Horas;Falla|150;Sí|420;sí|800;No", MIXED),
    "Chinese": ("时间,状态|150,失效|420,失效|800,截尾", MIXED),
    "a legend": ('Hours,"Status (1 = failed, 2 = running)"|150,1|420,1|800,2', MIXED),
    "a legend the other way": ("Hours;Code (failed=2, censored=1)|150;2|420;2|800;1", MIXED),
    "a legend of truths": ("Hours,Failed (0 = yes)|150,0|420,0|800,1", MIXED),
    "yes and no": ("Hours,Failed? (Y/N)|150,Y|420,Y|800,N", MIXED),
    "a cause": ("Hours,Cause of failure|150,wear|420,crack|800,-", MIXED),
    "one mode": ("Hours,Mode|150,Seal|420,Seal|800,Suspended", MIXED),
    "every other value fails": ("Hours,Why|150,A|420,C|610,Right|800,B", THREE + " 800+", {"censored": "B"}),
    "one mode of several": ("Hours,Mode|150,Seal|420,Shaft|800,", "150 420+ 800+", {"failed": "Seal"}),
    "a status called a group": ("Hours,Group|150,Failed|420,Failed|800,Survived", MIXED),
    "counted events": ("time,event,n_events|150,1,2|800,0,5", "2*150 5*800+"),
    "pass and fail": ("Hours,Result|150,Fail|420,Fail|800,Pass", MIXED),
    "a flag beside other flags": ("years;dead;sex;stage|1,5;1;0;1|4,25;1;1;0|8;0;1;1", "1.5 4.25 8+"),
    "codes that agree with the words": ("Result,Load lower,Load upper,Status|0,30,,Right|1,,25,Left|1,,40,Left", "30+ 0..25 0..40"),
    "left, right and interval": ("Tens of km lower,Tens of km upper,Status,Count|0,15,Left,2|15,42,Interval,3|42, ,Right,9", "2*0..15 3*15..42 9*42+"),
    "counts that look like a flag": ("Weeks,Dead,Censored|3,2,0|5,1,1|9,3,0", "2*3 5 5+ 3*9"),
    "a time with a status in its name": ("days_to_fail_or_censor,status|150,F|420,F|800,C", MIXED, {"status": "status"}),
    "modes that end in a letter": ("Hours,Why|150,Type A|420,Type B|800,Type C", MIXED, {"censored": "Type C"}),
    # Other programs' exports.
    "R's row names": ("  hours status|1   150      F|2   420      F|3   800      S", MIXED),
    "NumPy's header": ("# hours status|150 F|420 F|800 S", MIXED),
    "Weibull++ intervals": ("Number in State,Last Inspected,State F or S,State End Time,Subset ID|2,0,F,150,|3,150,F,420,|9,420,S,800,", "2*0..150 3*150..420 9*800+"),
    "Weibull++ suspensions": ("State F or S\tTime to F or S (hr)\tSubset ID 1|F\t150\t|F\t420\t|S\t800\t", MIXED),
    "Weibull++ failures": ("Time Failed (hr),Subset ID 1|150,|420,|610,", THREE),
    "Minitab": ("Start\tEnd\tFrequency|*\t150\t2|150\t420\t3|420\t*\t9", "2*0..150 3*150..420 9*420+"),
    "JMP": ("Start Time,End Time,Freq|.,150,2|150,420,3|420,.,9", "2*0..150 3*150..420 9*420+"),
    "JMP's words": ("Time,Censor,Freq|150,Failed,2|800,Censored,5", "2*150 5*800+"),
    "JMP's left and right": ("Time Left,Time Right|•,150|150,420|420,•", "0..150 150..420 420+"),
    # What a cell can say.
    "durations": ("Run time,Status|1:30:00,F|26:15:00,F|2 days 04:00:00,S", "1.5 26.25 52+"),
    "minutes and seconds": ("Time (mm:ss)|1:30|2:45|10:00", "1.5 2.75 10"),
    "spelled durations": ("Time|1h 30m|2d 4h|45 min", "1.5 52 0.75"),
    "mixed units": ("Hours|150|2 days|90 min", "150 48 1.5"),
    "units and marks": ("Life|950 km|4,200 km|8,000+ km|>9,000 km", "950 4200 8000+ 9000+"),
    "units with decimal commas": ("Zeit;Status|1,5 h;F|4,25 h;F|8 h;S", "1.5 4.25 8+"),
    "an unknown unit": ("Life,Status|150 kcyc,F|420 kcyc,F|800 kcyc,S", MIXED),
    "a title that starts with a number": ("12 specimens|Hours|150|420|610", THREE),
    "units and no header": ("150 hrs|420 hrs|610 hrs", THREE),
    "bounds in two units": ("Lower (hours),Upper (days)|12,1|24,2", "12..24 24..48"),
    "periods of a life table": ("Start,End,Failed,Censored|0,10,2,1|10,20,3,0|20,30,1,4", "2*0..10 10+ 3*10..20 20..30 4*30+"),
    "a column of units": ("Time,Unit,Status|150,hours,F|2,days,F|800,hours,S", "150 48 800+"),
    "bins": ("Months,Count|0-3,2|3 to 6,5|6–12,4|12+,30", "2*0..3 5*3..6 4*6..12 30*12+"),
    "bins with units": ("Age,Frequency|<100 h,2|100-200 h,5|200 h - 400 h,4", "2*0..100 5*100..200 4*200..400"),
    "pandas's bins": ('bin,count|"(0, 10]",2|"(10, 20]",5', "2*0..10 5*10..20"),
    "a life table in bins": ("Interval,Failed,Withdrawn|0-10,2,1|10-20,3,4", "2*0..10 10+ 3*10..20 4*20+"),
    "a survivor at zero": ("Hours,Status,Qty|0,S,4|150,F,1|420,F,1", "4*0+ 150 420"),
    "zeros dropped": ("Speed|0|150|420|0|610", THREE, {"zeros": "drop"}),
    "below a limit": ("Hours,Status|0,F|3,F|2,S|5,F|150,F", "2*0..5 2+ 5 150", {"below": 5}),
    # Numbers in rows.
    "one row": ("150, 420, 610, 930", FOUR),
    "one row of spaces": ("150 420 610 930", FOUR),
    "one row with marks": ("15.5; 42; 61+; 93+", "15.5 42 61+ 93+"),
    "one row of small numbers": ("1, 2, 5, 9", "1 2 5 9"),
    "a list from a program": ("x <- c(150, 420, 610, 930)", FOUR),
    "a sentence": ("150, 420, 610, 930.", FOUR),
    "a named row of spaces": ("Failure times (h): 150 420 610 930", FOUR),
    "a stack of small numbers": ("1 5.5 9|1 7 12|2 8 30", "2*1 2 5.5 7 8 9 12 30", {"stacked": True}),
    "a named row": ("Hours: 150, 420, 610, 930", FOUR),
    "a table on its side": ("Unit,1,2,3|Hours,150,420,800|Status,F,F,S", MIXED),
    "failures and survivors in rows": ("Failures: 150, 420, 610|Suspensions: 800, 900", THREE + " 800+ 900+"),
    "spaces between columns": ("Unit Hours|1 150|2 420|3 610", THREE),
    "spaces in thousands": ("Hours|1 500|4 200|610", "1500 4200 610"),
    # Dates.
    "American dates": ("Installed,Failed|1/15/2021,2/14/2021|3/1/2021,3/1/2022", "30 365"),
    "German dates": ("Einbau;Ausbau;Status|15.01.21;14.02.21;F|01.03.21;01.03.22;S", "30 365+"),
    "months by name": ('Out,In|14-Feb-21,15-Jan-21|"March 1, 2022",1 Mar 2021', "30 365"),
    "dates with times": ("Start,Stop|2021-01-15 06:00,2021-01-16 18:00|2021-01-15T00:00Z,2021-01-15 6:00 PM", "1.5 0.75"),
    "dates and no header": ("2021-01-15,2021-02-14,F|2021-03-01,2022-03-01,S", "30 365+"),
    "dates as numbers": ("Start date,End date|44211,44241|20210301,20220301", "30 365"),
    "a date last seen": ("Installed,Failure date,Last seen|2021-01-15,2021-02-14,|2021-03-01,,2022-03-01|2021-03-01,2021-03-11,2022-03-01", "30 365+ 10"),
    "still running": ("Asset,In,Out|9001,2021-01-15,2021-02-14|9002,2021-03-01,|9003,2022-02-01,running", "30 365+ 28+", {"as_of": datetime.date(2022, 3, 1)}),
    "only the end is named": ("In,Out|2021-01-15,2021-02-14|2021-03-01,2022-03-01", "30 365", {"end": "Out"}),
    "a date of entry": ("Start,End,Entry date|2021-01-15,2021-02-14,2021-01-25|2021-03-01,2022-03-01,2021-01-25", "30@10 365"),
    "an end that never comes": ("In,Out|2021-01-15,2021-02-14|2021-03-01,9999-12-31", "30 365+", {"as_of": "2022-03-01"}),
    "a meter": ("Fitted at,Removed at|1000,1150|300,720", "150 420", {"start": 1, "end": 2}),
    "ages at entry": ("Entry age,Exit time,Event|50,150,1|0,800,0", "150@50 800+"),
    "a flag of truncation beside them": ("Hours,Status,Truncation age,Truncation flag|150,Failed,50,Left|800,Right,20,Left", "150@50 800+@20"),
    "intervals with ages at entry": ("Lower,Upper,Entry|20,150,0|150,420,150|420,,100", "20..150 150..420@150 420+@100"),
}  # fmt: skip


@cases(PLAIN)
def test_a_plain_file_needs_no_question(text, expected, given):
    assert units_of(read(file(text), **given)) == units(expected)


LIKELIEST = {
    "a bare sum": ("Hours|150|420|610|1180", THREE),
    "a bare mean and deviation": ("Hours|150|420|610||393.3|231.2", THREE),
    "a sum under a strange label": ("Part,Hours|left,150|top,420|rear,610|Yhteensä,1180", THREE),
    "a sum with no label": ("Part,Hours|left,150|top,420|rear,610|,1180", THREE),
    "a sum of counts": ("Hours,Count|150,2|420,3|610,2|,7", "2*150 3*420 2*610"),
    "strange rows after a gap": ("Unit,Hours|A,150|B,420|C,610||Target,1000|Margin,1.5", THREE),
    "a second table below": ("Unit,Hours|A,150|B,420|C,610||Parameter,Value|Slope,2.1", THREE),
    "words for a unit's number": ("No,Hours|1,150|2,420|3,610|Goal,1000", THREE),
    "a sum far from the end": ("Hours|151|422|613|934|2120" + "|77|85" * 15, "151 422 613 934 15*77 15*85"),
    "a strange label far from the end": ("Unit,Hours|A1,150|A2,420|A3,610|Välisumma,1180" + "".join(f"|B{n},{77 + n % 2}" for n in range(30)), THREE + " 15*77 15*78"),
    "a sum of two": ("Hours|150|420|570", "150 420"),
    "a sum under a sign": ("Unit,Hours|A,150|B,420|C,610|Σ,1180", THREE),
    "a tally below": ("Unit,Hours|A,150|B,420|C,610|Failures,3", THREE),
    "a fit with no gap": ("Unit,Hours|Pump A,150|Pump B,420|Pump C,610|Formfaktor,2.1", THREE),
    "a fit under names": ("Name,Hours|north,150|south,420|far east,610||Formfaktor,2.1", THREE),
    "a small number after a gap": ("Hours|150|420|610||2.1", THREE),
    "a batch's size": ("Hours,Batch size,Status|150,2,F|420,3,F|800,40,S", "2*150 3*420 40*800+"),
    "hours in bins of speed": ("Speed (m/s),Hours|0-2,400|2-4,900|4-6,70", "400*0..2 900*2..4 70*4..6"),
    "no date of failure": ("In,Failed,Hours|2021-01-15,2021-02-14,150|2021-03-01,2022-03-01,420|2021-03-01,,800", MIXED),
    "years": ("Installed,Removed|2015,2019|2012,2020|2016,2018", "4 8 2"),
    "codes of failure": ("Hours,Failure code|150,3|420,7|800,0", MIXED),
    "counts in Polish": ("Czas,Sztuk,Status|150,2,F|420,3,F|800,40,S", "2*150 3*420 40*800+"),
    "times that run 1, 2, 3": ("Period,Broken parts|1,4|2,9|3,7|4,2", "4*1 9*2 7*3 2*4"),
    "the same in Finnish": ("Kuukausi,Palautukset|1,4|2,9|3,7|4,2", "4*1 9*2 7*3 2*4"),
    "the same with no header": ("1,4|2,9|3,7|4,2", "4*1 9*2 7*3 2*4"),
    "the same with counts first": ("Viat,Viikko|4,1|9,2|7,3|2,4", "4*1 9*2 7*3 2*4"),
    "classes": ("Class,Obs.|5,4|15,9|25,7|35,2", "4*5 9*15 7*25 2*35"),
    "bins under any name": ("Luokka,Kpl|0-1,4|1-2,9|2-3,2", "4*0..1 9*1..2 2*2..3"),
    "a life table by period": ("Period,Failures,Suspensions|1,4,0|2,9,1|3,7,12", "4*1 9*2 2+ 7*3 12*3+"),
    "failures at each time": ("Hours,Failures|150,2|420,3|610,1", "2*150 3*420 610"),
    "hours of the day": ("Time,Speed (m/s)|00:00,4.5|01:00,6.1|02:00,3.2", "4.5 6.1 3.2"),
    "days of curing": ("Days,Strength|7,21.5|7,23.5|28,35.1|28,33.2", "21.5 23.5 35.1 33.2"),
    "row numbers with no header": ("1,150|2,420|3,610", THREE),
    "entry by another name": ("Hours,Status,Hours at start|420,F,100|150,F,0|800,S,300", "420@100 150 800+@300"),
    "start, stop, event": ("start,stop,event|100,420,1|0,150,1|300,800,0", "420@100 150 800+@300"),
    "run-outs": ("Cycles|150|420|800|800|800", "150 420 3*800+"),
    "one round run-out": ("Cycles|153000|421000|10000000", "153000 421000 10000000+"),
    "run-outs in a count": ("Hours,Count|150,1|420,1|800,12", "150 420 12*800+"),
    "a title is no header": ("Lot 7 at 85 C||150,1|420,1|800,0", MIXED),
    "a title cut at its comma": ("Time to failure, rig 4||150,5|420,25|610,75", "150.5 420.25 610.75"),
    "JMP's codes": ("Time,Censor|150,0|420,0|800,1", MIXED),
    "not censored": ("Hours,Not censored|150,1|420,1|800,0", MIXED),
    "no failure": ("Hours,No failure|150,0|420,0|800,1", MIXED),
    "a flag that names a time": ("Hours,Failed before 800 hours|150,1|420,1|800,0", MIXED),
    "counts called a number": ("Hours,No.,Status|150,2,F|420,3,F|800,40,S", "2*150 3*420 40*800+"),
    "the same in front": ("No.,Hours,Status|2,150,F|3,420,F|40,800,S", "2*150 3*420 40*800+"),
    "a mark for survivors": ("Hours,Note|150,|420,|800,still running", MIXED),
    "modes and a word": ("Hours,Failure mode|150,Seal|420,Shaft|800,Suspended", MIXED),
    "modes and an ending": ("Hours,Failure mode|150,Seal|420,Shaft|800,End of test|900,", MIXED + " 900+"),
    "modes only": ("Hours,Failure mode|150,Seal|420,Shaft|610,Seal", THREE),
    "a mistyped word": ("Hours,Status|150,Failed|420,Faild|800,Suspended", MIXED),
    "a near miss": ("Hours,Why|150,Seal|420,Shaft|800,Removed|900,Remvoed", MIXED + " 900+", {"censored": "Removed"}),
    "another word for it": ("Hours,Why|150,Seal|420,Shaft|800,Removed|900,Running", MIXED + " 900+", {"censored": "Removed"}),
    "a blank beside it": ("Hours,Why|150,Seal|420,Shaft|800,Removed|900,", MIXED + " 900+", {"censored": "Removed"}),
    "pasted rows": ("150 420 610|930 77 85|12", FOUR + " 77 85 12"),
    "pasted rows with commas": ("Lives in hours|15.5, 42, 61,|93, 7.7, 8.5, 12", "15.5 42 61 93 7.7 8.5 12"),
    "pasted hundreds": ("Hours|150 420 610|930 770 850", FOUR + " 770 850"),
    "day or month": ("Start,End|01/02/2021,03/02/2021|05/02/2021,05/03/2021", "2 28"),
    "the day the records end": ("In,Out|2021-01-15,2021-02-14|2021-03-01,2022-03-01|2022-02-01,2022-03-01", "30 365+ 28+"),
    "two pasted columns": ("15.5 42.5|61.5 93.5|17.5 20.5", "15.5 42.5 61.5 93.5 17.5 20.5"),
    "no end yet": ("In,Out,Status|2021-01-15,2021-02-14,F|2021-02-04,,S", "30 10+"),
    "a date in the title": ("Fleet as of 1 March 2021|In,Out|2021-01-15,2021-02-14|2021-02-04,", "30 25+"),
    "dates and a warranty": ("In,Out,Warranty months|2021-01-15,2021-02-14,24|2021-03-01,2022-03-01,36", "30 365"),
    "dates and strange numbers": ("Laite,Alku,Loppu|5120,2021-01-15,2021-02-14|7733,2021-03-01,2022-03-01", "30 365"),
    "the codes of R's Surv": ("Lower,Upper,Event|150,150,2|150,420,3|800,800,0", "0..150 150..420 800+"),
    "two statuses that differ": ("Hours,First status,Final status|150,F,F|420,F,F|800,S,F", MIXED),
    "groups above a rule": ("Lives of 2 alloys||  A1    A2|----------|15.5  42.5|61.5  93.5|17.5  20.5", "15.5 42.5 61.5 93.5 17.5 20.5"),
    "run-outs beside a stress": ("Stress [MPa]\tCycles [-]|310.5\t153000|290.5\t421000|270.5\t2000000|270.5\t2000000", "153000 421000 2*2000000+"),
    "a flag under a name for numbering": ("Hours,Test|150,1|420,1|800,0", MIXED),
    "a near miss in the last letter": ("Hours,Why|150,Seal|420,Shaft|800,Removed|900,Removes", MIXED + " 900+", {"censored": "Removed"}),
    "thousands or decimals": ("Hours;Status|450;F|1,150;F|2,300;S", "450 1150 2300+"),
    "a note of survivors": ("Hours|150|420|610||Note: 2 units were suspended elsewhere", THREE),
}  # fmt: skip


@cases(LIKELIEST)
def test_the_likeliest_answer_comes_first(text, expected, given):
    assert units_of(answers(file(text), **given)[0]) == units(expected)


OFFERED = {
    "unknown words": ("Aika,Tila|150,rikki|420,rikki|800,ehjä", MIXED),
    "a bare mean": ("Hours|150|420|610|930|527.5", FOUR),
    "large counts": ("Hours,Xyz,Status|150,25,F|420,31,F|800,400,S", "25*150 31*420 400*800+"),
    "a life table in Finnish": ("Hours,Viat,Ehjät|100,4,0|250,9,2|300,7,12", "4*100 9*250 2*250+ 7*300 12*300+"),
    "entry in Finnish": ("Hours,Status,Alkuikä|420,F,100|150,F,0|800,S,300", "420@100 150 800+@300"),
    "a zero": ("Speed|0|150|420|610", THREE),
    "a unit that is the sum": ("Hours|150|420|610|1180", THREE + " 1180"),
    "counts out of order": ("Hours,Kpl,Status|420,3,F|800,12,S|150,2,F", "2*150 3*420 12*800+"),
    "counts and codes at once": ("Aika,Tila,Kpl|150,2,4|420,2,5|800,1,12", "4*150 5*420 12*800+"),
    "no header at all": ("150,1,4|420,1,5|800,0,12", "4*150 5*420 12*800+"),
    "bounds with no header": ("0,150,4|150,420,5|420,800,12", "4*0..150 5*150..420 12*420..800"),
    "bounds by other names": ("Alku,Loppu|100,150|300,420|500,", "100..150 300..420 500+"),
    "two columns by other names": ("Rikki,Ehjä|150,800|420,900|610,", THREE + " 800+ 900+"),
    "large counts out of order": ("Years,Pumps|2,30|5,50|3,80", "30*2 50*5 80*3"),
    "an unknown unit beside counts": ("Aika,Kpl|12 tuntia,3|35 tuntia,5|39 tuntia,2", "3*12 5*35 2*39"),
    "an age": ("Hours,Status,Age when first seen|420,F,100|150,F,10|800,S,300", "420@100 150@10 800+@300"),
    "remarks in Finnish": ("Hours,Huom|150,vuoto|420,laakeri|610,akseli|800,ei vikaa|930,kotelo", FOUR + " 800+"),
    "a meter": ("Start hours,End hours,Status|1000,1150,F|300,720,F|50,850,S", MIXED),
    "groups in rows": ("steel,150,420,610|brass,930,77", FOUR + " 77"),
    "month or day": ("Start,End|01/02/2021,03/02/2021|05/02/2021,05/03/2021", "59 1"),
    "a date that is out": ("Made,Fitted,Failed|2020-01-01,2021-01-15,2021-02-14|2020-06-01,2021-03-01,2022-03-01", "30 365"),
    "a mark for failures": ("Hours,Leak|150,x|420,x|800,", MIXED),
    "one mode alone": ("Hours,Mode|150,Seal|420,Shaft|800,Censored", "150 420+ 800+"),
    "a survivor in Finnish among modes": ("Hours,Failure mode|150,Seal|420,Shaft|800,Ehjä", MIXED),
    "thousands with spaces": ("1 500|4 200|6 100", "1500 4200 6100"),
    "a heading among the rows": ("Hours|150|420|610||Second rig||77", THREE + " 77"),
    "counts beside a life table's": ("Hours,Failed,Censored,Count|150,2,1,3|420,1,4,5", "2*150 150+ 420 4*420+"),
    "a sum, codes and counts": ("Hours,Status,Kpl|150,1,4|420,1,5|800,2,12|1370,,21", "4*150 5*420 12*800+"),
}  # fmt: skip


@cases(OFFERED)
def test_the_right_answer_is_offered(text, expected, given):
    assert units(expected) in map(units_of, answers(file(text), **given))


NAMED = {
    "an error first": ("Hours,Status|#N/A,F|420,F|800,S", "row 2, column 'Hours' is '#N/A'"),
    "an error first, with no header": ("#WERT!|420|610", "row 1, column 1 is '#WERT!'"),
    "a word first": ("Hours,Status|abc,Failed|420,Failed|800,Censored", "row 2, column 'Hours' is 'abc'"),
    "a word first, with no header": ("abc,F|420,F|800,S", "row 1, column 1 is 'abc'"),
    "a word first, under unknown names": ("Aika,Tila|abc,rikki|420,rikki|800,ehjä", "row 2, column 'Aika' is 'abc'"),
    "a word first, alone": ("Hours|see log|420|610", "row 2, column 'Hours' is 'see log'"),
    "a word first, under an unknown name": ("Aika|abc|420|610", r"row 2 \('abc'\)"),
    "a letter for a digit": ("15O|420|610", "row 1, column 1 is '15O'"),
    "a word last": ("Hours|150|420|did not fail", r"row 4 \('did not fail'\)"),
    "an error for an upper time": ("lower,upper|0,5|5,#REF!|9,12", "row 3, column 'upper' is '#REF!'"),
    "a doubt for an upper time": ("lower,upper|0,5|5,?|9,12", r"row 3, column 'upper' is '\?'"),
    "an error for a mode": ("Hours,Mode|150,Seal|420,#N/A|800,", "row 3, column 'Mode' is '#N/A'"),
    "a unit with no time": ("Unit,Hours|A1,150|A2,420|A3,", "row 4, column 'Hours' is missing"),
    "a stray unit": ("Time|150|420|5 d|610", "row 4, column 'Time' is '5 d'"),
    "units that don't convert": ("Life|150 h|420 h|610 km", "row 4, column 'Life' is '610 km'"),
    "no such day": ("In,Out|2021-01-15,2021-02-30|2021-03-01,2022-03-01|2021-03-01,2022-03-02", "row 2, column 'Out' .*not a date"),
    "an end before its start": ("In,Out|2021-01-15,2021-02-14|2021-03-01,2020-03-01|2021-03-01,2022-03-02", "row 3, column 'Out' .*before the start"),
    "a failure with no date": ("In,Out,Status|2021-01-15,2021-02-14,F|2021-03-01,,F", "row 3, column 'Out' is missing"),
    "one column of dates": ("Serial,Failed on|5120,2021-02-14|7733,2022-03-01", "needs a start"),
    "counts by month": ("Month,Kpl|Jan,4|Feb,9|Mar,7", "may number or count"),
    "a survival curve": ("Hours,Share|100,0.97|200,0.9|400,0.62|800,0.2", "survival curve"),
    "a curve in percent": ("Years,Surviving|1,99%|2,95%|3,81%|4,60%", "survival curve"),
    "a rising curve": ("x,y|10,0.01|20,0.05|30,0.2|40,0.55", "share failed"),
    "an even curve": ("Time,R(t)|100,0.8|200,0.6|300,0.4|400,0.2", "survival curve"),
    "shares of a whole": ("Speed,Share|1,0.1|2,0.3|3,0.4|4,0.2", "histogram"),
    "survivors in a title": ("3 of 20 units failed|Hours|150|420|610", "row 1 .*speaks of survivors"),
    "words for a strength": ("Specimen,Strength|A,150|B,420|C,slipped in the grips", "row 4, column 'Strength'"),
    "the same first, with no header": ("A,slipped|B,420|C,610", "row 1, column 2"),
    "a bad cell in one row": ("150, 42O, 610, 930", "row 1, column 2 is '42O'"),
    "a running total": ("Month,Cumulative failures|1,4|2,9|3,17", "running total"),
    "units not accounted for": ("Hours,At risk,Failed|100,20,1|200,19,1|300,18,0", "more units at risk"),
    "an error in a life table": ("Hours,Failed,Censored|150,2,1|420,#REF!,4|610,3,0", "row 3, column 'Failed' is '#REF!'"),
    "a quote that swallows a row": ('Hours,Remark|150,"leak|420,seal|610,dent"|800,', "row 2 cannot be read"),
    "no times at all": ("Serial,Lot|101,7|102,7|103,9", "no column holds times"),
    "a status of many values": ("Hours,Status" + "".join(f"|{n + 5},s{n}" for n in range(60)), "too many values", {"status": 2}),
    "a missing stress, before any question": ("Hours,Status,Volts|150,1,5|420,2,|800,1,7", "row 3, column 'Volts' is missing", {"covariate": "Volts"}),
    "a stress with no log": ("Hours,Volts|150,5|420,-1|610,7", "row 3, column 'Volts' .*positive", {"inverse_power": "Volts"}),
    "an entry after the end": ("Hours,Entry|150,5|420,500|610,7", "row 3, column 'Entry' .*must enter before"),
    "a zero in a second group": ("A,B|150,77|420,0|610,85", "row 3, column 'B' gives a failure at time zero", {"wide": True}),
    "a survival curve in whole percents": ("Years,Percent surviving|1,99|2,95|3,81|4,60", "survival curve"),
    "a name that two columns have": ("Hours,Hours|150,1|420,2", "give --time 1 or 2", {"time": "Hours"}),
    "a name that none has": ("Hours,Lot|150,a|420,b", "no column 'Days' for --time: choose Hours, Lot", {"time": "Days"}),
    "a bad cell on its side": ("Hours,150,abc,800,900|Status,F,F,S,S", "row 'Hours', column 3 is 'abc'"),
}  # fmt: skip


@cases(NAMED)
def test_the_cause_is_named(text, expected, given):
    with pytest.raises(jw.DataError, match=expected):
        read(file(text), **given)
