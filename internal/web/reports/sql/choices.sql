SELECT arraySort(groupUniqArrayIf(operator, operator != 0)) AS operators,
    arraySort(groupUniqArray(if(tariff = '', 'other', toString(tariff)))) AS tariffs,
    arraySort(groupUniqArrayIf(2000)(toString(product), product != '')) AS products
FROM (SELECT DISTINCT operator, tariff, product FROM visible_days WHERE chosen_day(day))
