SELECT seller, report, product, first_day, last_day, room, ticket_type, postcode, tariff_org, upperUTF8(price_level), eav_code, vat_rate,
    tickets, gross_cents
FROM sales_report_totals
WHERE report IN {reports:Array(String)}
