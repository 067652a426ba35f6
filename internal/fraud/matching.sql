WITH matching AS (
    SELECT * FROM all_findings
    WHERE ({withdrawn:Bool} OR NOT withdrawn)
        AND if(empty({ids:Array(String)}), (is_lead AND status != 'confirmed') = {leads:Bool}, id IN {ids:Array(String)})
        AND (empty({rules:Array(String)}) OR rule IN {rules:Array(String)})
        AND ({status:String} = '' OR toString(status) = {status:String})
        AND ({severity:String} = '' OR toString(severity) = {severity:String})
        AND ({subject_kind:String} = '' OR subject_kind = {subject_kind:String})
        AND ({subject:String} = '' OR subject = {subject:String})
        AND last_time >= {from:DateTime64(3)}
        AND ({open_ended:Bool} OR first_time < {until:DateTime64(3)})
        AND (empty({orgs:Array(UInt32)}) OR hasAny(arrayConcat(pvs, sellers, operators), {orgs:Array(UInt32)}))
)
