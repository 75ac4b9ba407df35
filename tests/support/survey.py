"""A small invented exchange file, with answers that can be worked by hand."""

import pandas as pd

_KEY = "RecordType,Quarter,Country,Ship,Gear,StNo,HaulNo,Year"
HH = f"""{_KEY},HaulDur,ShootLat,ShootLong,StatRec,HaulVal,DataType,Distance,DoorSpread,WingSpread
HH,1,SCO,A1,GOV,007,1,2020,30,55.2,-5.5,39E4,V,R,3600,80,20
HH,1,SCO,A1,GOV,8,2,2020,20,55.3,-4.9,39E5,V,C,2400,-9,20
HH,1,SCO,A1,GOV,9,3,2020,30,55.6,-5.2,40E4,V,S,-9.0,80,20
HH,1,SCO,A1,GOV,10,4,2020,30,55.6,-5.2,40E4,I,R,3600,80,20
HH,1,SCO,A1,GOV,11,5,2020,60,56.6,-8.5,42E1,V,R,7200,80,20
"""
HL = f"""{_KEY},SpecCode,SpecVal,SubFactor,LngtCode,LngtClass,HLNoAtLngt
HL,1,SCO,A1,GOV,7,1,2020,126436,1,2.5,1,20,2
HL,1,SCO,A1,GOV,7,1,2020,126436,1,-9,1,20,1
HL,1,SCO,A1,GOV,7,1,2020,126436,1,1,1,40,2
HL,1,SCO,A1,GOV,8,2,2020,164712,1,1,.,400,6
HL,1,SCO,A1,GOV,9,3,2020,126417,1,1,0,145,1.5
HL,1,SCO,A1,GOV,10,4,2020,126436,1,1,1,20,900
HL,1,SCO,A1,GOV,11,5,2020,126436,1,1,1,40,50
"""
CA = f"""{_KEY},SpecCode,AreaType,AreaCode,LngtCode,LngtClass,Sex,Maturity,PlusGr,Age,NoAtALK,IndWgt
CA,1,SCO,A1,GOV,7,1,2020,126436,0,39E4,1,20,M,61,-9,1,3,80
CA,1,SCO,A1,GOV,7,1,2020,126436,0,39E4,1,40,F,62,-9,2,3,700
CA,1,SCO,A1,GOV,8,2,2020,126436,9,3,.,400,F,66,-9,3,1,-9
CA,1,SCO,A1,GOV,11,5,2020,126436,0,42E1,1,40,-9,2,+,3,8,
"""
EXCHANGE = HH + HL + CA


def saved(folder, text=EXCHANGE, name="exchange.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def fish_table(**columns):
    """Fish of one quarter, a row each, in centimetre classes."""
    return pd.DataFrame({"year": 2000, "quarter": 1, "width": 1.0, "number": 1.0} | columns)
