# Writes visits.csv again as pandas, openpyxl and XlsxWriter do.
import pandas as pd

d = pd.read_csv("visits.csv", dtype={"code": str, "ward": "category"}, parse_dates=["seen"])
d.to_stata("pandas-114.dta", write_index=False, convert_dates={"seen": "td"}, byteorder="big")
for version in 117, 118, 119:
    d.to_stata(f"pandas-{version}.dta", write_index=False, version=version, convert_strl=["code"])
d.to_excel("openpyxl.xlsx", engine="openpyxl")
with pd.ExcelWriter("xlsxwriter.xlsx", engine="xlsxwriter") as book:
    d.to_excel(book, sheet_name="Visits", index=False, startrow=2, startcol=1)
    book.sheets["Visits"].write(0, 0, "Visits in March")
    d.head(1).to_excel(book, sheet_name="Notes")
