SELECT *, id AS sort_key FROM visible_findings WHERE id = {finding:String}
