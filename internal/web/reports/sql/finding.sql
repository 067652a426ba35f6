SELECT *, id AS position FROM visible_findings WHERE id = {finding:String}
