SELECT version, content, source, seller, report, row_count, gross_cents, control_cents, products, replaces, unread, unread_products
FROM sales_report_rows FINAL
WHERE import_id IN (SELECT import_id FROM import_rows)
ORDER BY version, report, seller, content
